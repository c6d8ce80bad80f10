package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

// clog fills every driver of a line, as a jammer that has just stopped leaves them.
func (m mesh) clog(frames int) {
	for i, h := range m.Hosts {
		next := m.Hosts[max(i-1, 1-i)]
		for range frames {
			m.Air.Send(m.Now(), radio.Frame{From: h.Station, To: next.Station, Payload: make([]byte, 1500)})
		}
	}
}

func TestFullMeshRecoversFromCloggedDrivers(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(5))
		a, b := m.n(1), m.n(5)
		var flow *api.Flow
		var calls []*sim.Stream
		for i := range uint16(8) {
			flow = m.reserve(a, callSpec(b, 5000+i, 0))
			calls = append(calls, m.talk(a, b, 5000+i)...)
		}
		m.Transfer(a, b)
		m.Run(time.Second)
		m.clog(20)
		m.Run(time.Second)
		m.await(10*time.Second, "all flows are reserved", func() bool {
			return !slices.ContainsFunc(a.Node.Flows(), func(f api.Flow) bool { return f.State != api.FlowReserved })
		})
		m.Run(2 * time.Second)
		for _, s := range calls {
			s.Delays = nil
		}
		m.Run(2 * time.Second)
		for _, s := range calls {
			if len(s.Delays) < 99 || s.Delay(0.98) > bound(flow) {
				t.Fatalf("%d of 100 packets come, and take up to %v", len(s.Delays), s.Delay(0.98))
			}
		}
	})
}
