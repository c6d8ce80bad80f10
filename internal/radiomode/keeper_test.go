package radiomode

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A fakeRadio enters whatever network it is told to.
type fakeRadio struct {
	now     State
	trouble error
	joins   int
}

func (r *fakeRadio) state() (State, error) { return r.now, r.trouble }
func (*fakeRadio) stayAwake() error        { return nil }
func (*fakeRadio) close()                  {}

func (r *fakeRadio) join(_ netlink.Link, s Setting) error {
	r.now = State{Mode: s.Mode, Network: s.Network}
	r.joins++
	return nil
}

func TestAFailedQuestionLeavesAWorkingRadioAlone(t *testing.T) {
	for _, mode := range []Mode{IBSS, MeshPoint} {
		synctest.Test(t, func(t *testing.T) {
			r := new(fakeRadio)
			k := NewKeeper(Setting{Mode: mode, Network: DefaultNetwork, Channel: DefaultChannel})
			k.dial = func(int) (driver, error) { return r, nil }
			link := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 3, RawFlags: unix.IFF_LOWER_UP}}
			for i, step := range []struct {
				trouble error
				fails   bool
				joins   int
			}{{unix.EMFILE, true, 0}, {nil, false, 1}, {unix.EMFILE, false, 1}, {nil, false, 1}, {ErrNoRadio, true, 1}} {
				r.trouble = step.trouble
				if _, err := k.Keep(link); (err != nil) != step.fails || r.joins != step.joins {
					t.Errorf("%s, step %d: error %v after %d joins, want %+v", mode, i, err, r.joins, step)
				}
				time.Sleep(patience)
			}
		})
	}
}
