package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

// halves returns a line of six with a wall in the middle. Each half has its own
// time and a call from end to end, and the calls' slots will clash.
func halves(t *testing.T, seed uint64) audit {
	a := audit{newMesh(t, seed, 0)}
	a.AddRadios(line(6)...)
	a.Air.SetBarrier(func(x, y radio.StationID) bool { return x/3 != y/3 })
	for _, h := range a.Hosts {
		h.SetDrift(oneOf(a.Random(), -50.0, 50))
		h.Start()
		a.Run(time.Duration(a.Random().Int64N(int64(time.Second))))
	}
	a.Run(2 * time.Second)
	a.reserve(a.n(1), callSpec(a.n(3), 5004, 80*time.Millisecond))
	a.reserve(a.n(6), callSpec(a.n(4), 5004, 80*time.Millisecond))
	return a
}

// Downloads towards the seam can keep the halves apart, as docs/slots.md says.
func TestPartitionsAreCleanWithinFiveSeconds(t *testing.T) {
	for name, downloads := range map[string][]pair{
		"calls alone":     nil,
		"sending at seam": {{3, 2}, {4, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 3, func(t *testing.T, seed uint64) {
				a := halves(t, seed)
				a.talk(a.n(1), a.n(3), 5004)
				a.talk(a.n(4), a.n(6), 5004)
				for _, d := range downloads {
					a.Transfer(a.n(d.from), a.n(d.to))
				}
				a.Run(time.Second + time.Duration(a.Random().Int64N(int64(time.Second))))
				a.Air.SetBarrier(nil)
				if a.timesApart() == nil || a.Conflict(a.SlotUses()) == nil {
					t.Fatal("the halves fit each other as they are")
				}
				took := a.awaitSteady(func() error {
					for _, source := range []*sim.Host{a.n(1), a.n(6)} {
						if f := source.Node.Flows()[0]; f.State != api.FlowReserved {
							return fmt.Errorf("%s is %s: %s", f.ID, f.State, f.Reason)
						}
					}
					return a.unclean()
				})
				if t.Log("clean after", took); took > 5*time.Second {
					t.Fail()
				}
			})
		})
	}
}
