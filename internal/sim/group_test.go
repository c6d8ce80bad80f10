package sim_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/forward"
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
		m.Run(30 * time.Second) // a queue that stands shows late, and 1% must be more than one burst of collisions
		m.checkGroup(g, members...)
	})
}

func TestJoinsAndLeavesSteerTheStream(t *testing.T) {
	m := radioMesh(t, 0, 6*unit.Mbit, line(5))
	g := m.GroupStream(m.n(3), talkGroup, sim.Call(5004))
	// Carriers are the hosts that send more than beacons. A stream takes 25 ms a second.
	wantCarriers := func(want ...int) {
		t.Helper()
		m.Run(2 * time.Second)
		airtime, _ := m.airtimeOf(time.Second)
		var got []int
		for i, h := range m.Hosts {
			if airtime[h] > 15*time.Millisecond {
				got = append(got, i+1)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("the stream is sent by %v, not %v", got, want)
		}
	}
	wantCarriers()
	m.n(5).Join(talkGroup)
	m.await(2*time.Second, "the stream arrives", func() bool { return len(g.At[m.n(5)].Delays) > 0 })
	wantCarriers(3, 4)
	m.n(1).Join(talkGroup, m.n(2).Addr())
	wantCarriers(3, 4)
	m.n(1).Join(talkGroup, m.n(3).Addr())
	m.n(5).Leave(talkGroup)
	wantCarriers(2, 3)
	m.n(1).Start()
	m.Run(5 * time.Second)
	wantCarriers()
}

func TestFullSizePacketsReachEveryNode(t *testing.T) {
	for _, access := range accessMethods {
		t.Run(string(access), func(t *testing.T) {
			t.Parallel()
			m := gridSite.form(t, 0, access)
			m.Run(time.Second)
			g := m.GroupStream(m.n(5), netip.MustParseAddr("10.77.255.255"), sim.Traffic{Port: 9, Rate: 60 * unit.Kbit, Size: 1450})
			m.Run(3 * time.Second)
			m.checkGroup(g, slices.Delete(slices.Clone(m.Hosts), 4, 5)...)
		})
	}
}

func TestNoDuplicatesWhileRoutesChange(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		members := m.join(talkGroup, 3, 7, 9)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		for _, relay := range []int{2, 5, 4} {
			m.n(relay).Move(farAway)
			m.Run(2 * time.Second)
			m.n(relay).Move(grid(3, 3)[relay-1])
			m.Run(2 * time.Second)
		}
		g.Stop()
		if g.Duplicates > 0 {
			t.Errorf("%d duplicates", g.Duplicates)
		}
		after := m.GroupStream(m.n(1), talkGroup, sim.Call(5006))
		m.Run(2 * time.Second)
		m.checkGroup(after, members...)
	})
}

func TestFloodsMeetTheirLimitsAndSpareACall(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 2))
		m.join(talkGroup, 1, 3, 4, 5, 6)
		flow := m.reserve(m.n(1), callSpec(m.n(6), 5004, 0))
		call, flooder := m.talk(m.n(1), m.n(6), 5004), m.n(2)
		m.GroupStream(flooder, talkGroup, sim.Traffic{Port: 1, Rate: 20 * unit.Mbit, Size: 1400})
		everyone := m.GroupStream(flooder, netip.MustParseAddr("255.255.255.255"), sim.Traffic{Port: 2, Rate: 400 * unit.Kbit, Size: 100})
		for i := range 6000 {
			flooder.Join(netip.AddrFrom4([4]byte{239, 9, byte(i >> 8), byte(i)}))
			if m.Run(time.Millisecond); i%100 == 0 && !m.Formed() {
				t.Fatalf("the mesh has come apart after %d ms", i)
			}
		}
		if got := len(everyone.At[m.n(5)].Delays); got == 0 || float64(got) > 7*40*(1+forward.RateMargin)+1 {
			t.Errorf("%d broadcasts arrived in 6 s, at 40 a second and with a burst of 40", got)
		}
		m.hangUp(call...)
		m.checkPromise(flow, call...)
		drops := flooder.Node.Status(flooder.Now()).Drops
		for _, reason := range []string{"multicast_rate", "broadcast_rate", "join_rate", "too_many_groups"} {
			if drops[reason] == 0 {
				t.Errorf("nothing was counted as %s", reason)
			}
		}
	})
}
