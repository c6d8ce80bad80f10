package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func (m mesh) capacity(from, to *sim.Host) api.PathCapacity {
	m.t.Helper()
	from.Capacities = nil
	from.Do(func(n *node.Node, now unit.Instant) {
		if _, err := n.Capacity(now, to.Config.Name); err != nil {
			m.t.Fatal(err)
		}
	})
	m.await(5*time.Second, "the capacity is known", func() bool { return len(from.Capacities) > 0 })
	return from.Capacities[0].Capacity.Paths[0]
}

// As calls fill a path its capacity gets small, and at last lies only in their windows.
func TestCapacityIsTheMostThatIsAdmitted(t *testing.T) {
	for _, access := range radioMethods {
		for _, nodes := range []int{3, 6} {
			t.Run(fmt.Sprint(access, " ", nodes), func(t *testing.T) {
				m := newMesh(t, 1, 0)
				m.addWith(access, line(nodes)...)
				m.form()
				from, to := m.n(1), m.n(nodes)
				for port, room := uint16(5000), true; room && port < 5008; port++ {
					c := m.capacity(from, to)
					for i, most := range []unit.Rate{c.OneWay, c.BothWays} {
						for _, rate := range []unit.Rate{most, most + most/500 + unit.Kbit, most*11/10 + unit.Kbit} {
							spec := api.FlowSpec{To: to.Addr(), Rate: rate, BothWays: i == 1, DryRun: true}
							if rate > 0 && (m.answer(from, spec).State == api.FlowFits) != (rate == most) {
								t.Errorf("with %d calls the capacity is %+v, which is wrong for %v", port-5000, c, rate)
							}
						}
					}
					room = m.answer(from, callSpec(to, port, 0)).State == api.FlowReserved
					m.Run(500 * time.Millisecond)
				}
			})
		}
	}
}
