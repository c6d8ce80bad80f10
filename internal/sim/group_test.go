package sim_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

var talkGroup = netip.MustParseAddr("239.1.2.3")

// join returns the hosts with these numbers, once the mesh has had time to learn that they are members.
func (m mesh) join(group netip.Addr, numbers ...int) (members []*sim.Host) {
	for _, number := range numbers {
		m.n(number).Join(group)
		members = append(members, m.n(number))
	}
	m.Run(2 * time.Second)
	return members
}

// checkGroup ends a stream, of which members must have got 99%, once, and others nothing.
func (m mesh) checkGroup(g *sim.GroupStream, members ...*sim.Host) {
	m.t.Helper()
	g.Stop()
	m.Run(2 * time.Second)
	for _, h := range m.Hosts {
		switch s := g.At[h]; {
		case !slices.Contains(members, h):
			if len(s.Delays) > 0 {
				m.t.Errorf("%s is no member, and got %d packets", h.Config.Name, len(s.Delays))
			}
		case s.Sent == 0 || s.Loss() > 0.01:
			m.t.Errorf("%s got %d of %d packets", h.Config.Name, len(s.Delays), s.Sent)
		}
	}
	if g.Duplicates > 0 {
		m.t.Errorf("%d duplicates", g.Duplicates)
	}
}

func TestGroupStreamBesideADownload(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		members := m.join(talkGroup, 3, 5, 6, 8, 9)
		m.Transfer(m.n(7), m.n(3))
		m.Run(2 * time.Second)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(10 * time.Second)
		m.checkGroup(g, members...)
	})
}
