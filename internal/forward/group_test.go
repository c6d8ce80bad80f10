package forward

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

var testGroup = netip.MustParseAddr("239.1.1.1")

// A star is a rig in which node 1 sends to a group, and all others are its neighbours.
type star struct {
	*rig
	// broadcasts and copies count node 1's frames.
	broadcasts, copies int
	// loses, if set, says which frames are lost.
	loses func(*flight) bool
}

func newStar(t failer, port Port, neighbours, members int) *star {
	s := &star{rig: newRig(t, 1+neighbours, port)}
	var edges []edge
	var states []*nodestate.State
	for i, h := range s.hosts[1:] {
		if edges = append(edges, edge{1, h.id, 1}); i < members {
			states = append(states, &nodestate.State{ID: h.id, Groups: []nodestate.Membership{{Group: testGroup}}})
		}
	}
	for i, view := range views(t, len(s.hosts), edges...) {
		s.hosts[i].change(func(snap *Snapshot) {
			snap.Routes, snap.Groups = view, Groups{Table: multicast.NewTable(1, states), Rate: unit.Gbit}
		})
	}
	s.onAir = func(f *flight) bool {
		if f.to == linklayer.Broadcast {
			s.broadcasts++
		} else if f.from.id == 1 {
			s.copies++
		}
		return s.loses == nil || !s.loses(f)
	}
	return s
}

func groupUDP(size int) []byte {
	return ippacket.UDP(netip.AddrPortFrom(address(1), callPort), netip.AddrPortFrom(testGroup, callPort), 0, make([]byte, size-28))
}

// stream sends 50 packets a second, and waits for the last repair.
func (s *star) stream(count, size int) {
	s.every(20*time.Millisecond, count, func() { s.hosts[0].Packet(s.now, groupUDP(size)) })
	s.run(2 * receiptTimeout)
}

func (s *star) wantAtEach(hosts []*host, count int) {
	s.t.Helper()
	for _, h := range hosts {
		if h.count != count {
			s.t.Fatalf("node %d got %d packets, not %d", h.id, h.count, count)
		}
	}
}

func TestBroadcastIsTakenWhereItSavesAirtime(t *testing.T) {
	fast, tunnel := plain, cable
	fast.Rate, tunnel.Tunnel = 54*unit.Mbit, true
	for name, c := range map[string]struct {
		port          Port
		members, size int
		broadcast     bool
	}{
		"one member":                  {plain, 1, 200, false},
		"two members":                 {plain, 2, 200, true},
		"full size":                   {plain, 4, 1450, true},
		"fast radio, two members":     {fast, 2, 200, false},
		"fast radio, four members":    {fast, 4, 200, true},
		"fast radio, long packets":    {fast, 4, 1400, false},
		"switch with only members":    {cable, 4, 200, true},
		"switch with other nodes too": {cable, 3, 200, false},
		"tunnel":                      {tunnel, 4, 200, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStar(t, c.port, 4, c.members)
			s.stream(50, c.size)
			s.wantAtEach(s.hosts[1:1+c.members], 50)
			s.wantAtEach(s.hosts[1+c.members:], 0)
			if c.broadcast && s.copies > 2*c.members || !c.broadcast && s.broadcasts > 0 {
				t.Errorf("%d broadcasts and %d copies", s.broadcasts, s.copies)
			}
		})
	}
}

func TestLostBroadcastsAndReceiptsCostNoPacket(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := newStar(t, plain, 3, 3)
		pattern, n := rapid.SliceOfN(rapid.Bool(), 1, 40).Draw(t, "lost"), 0
		s.loses = func(f *flight) bool {
			n++
			return (f.to == linklayer.Broadcast || f.from.id != 1) && pattern[n%len(pattern)]
		}
		s.stream(15, rapid.SampledFrom([]int{200, 1450}).Draw(t, "size"))
		s.wantAtEach(s.hosts[1:], 15)
	})
}

func TestLossyBroadcastsGiveWayToCopiesForAWhile(t *testing.T) {
	s := newStar(t, plain, 3, 3)
	s.loses = func(f *flight) bool { return f.to == linklayer.Broadcast && s.broadcasts%2 == 0 }
	s.stream(200, 200)
	if s.broadcasts > 50 {
		t.Errorf("%d of 200 packets were broadcast, though half of those were lost", s.broadcasts)
	}
	s.loses, s.copies = nil, 0
	s.run(lossHalfLife)
	if s.stream(50, 200); s.copies > 3 {
		t.Errorf("%d copies went after the loss had ended", s.copies)
	}
	s.wantAtEach(s.hosts[1:], 250)
}

func TestBroadcastWaitsForTheLongestLease(t *testing.T) {
	s := newStar(t, slotted, 3, 3)
	short, long, reserved := slots.Span(10, 13), slots.Span(15, 35), slots.Span(40, 70)
	h := s.hosts[0]
	h.setLink(2, Link{Send: short})
	h.setLink(3, Link{Send: long})
	h.setLink(4, Link{Send: reserved, Reserved: slots.Of(40)})
	h.change(func(snap *Snapshot) { snap.Ports[0].Leased = short.Union(long) })
	s.loses = func(f *flight) bool {
		if f.to == linklayer.Broadcast && !long.Contains(covers(f, 0)) {
			t.Fatalf("a broadcast covers %v", covers(f, 0))
		}
		return false
	}
	s.stream(50, 1000)
	if s.wantAtEach(s.hosts[1:], 50); s.broadcasts == 0 {
		t.Error("nothing was broadcast")
	}
}

func TestBroadcastOutlivesTheLinkInWhoseQueueItWaits(t *testing.T) {
	s := newStar(t, plain, 3, 3)
	for range 20 {
		s.hosts[0].Packet(s.now, groupUDP(200))
	}
	s.run(time.Millisecond)
	s.hosts[0].Apply(s.now, Forget{Node: 2})
	s.run(2 * receiptTimeout)
	s.wantAtEach(s.hosts[2:], 20)
}

func TestLongListIsCutIntoCopies(t *testing.T) {
	r := newRig(t, 2, plain)
	members := slices.Repeat([]nodestate.ID{2}, 2*maxListed+1)
	r.hosts[0].sendToMembers(r.now, groupPacket{hopLimit: MaxHops, origin: 1, payload: groupUDP(1450)}, members, nil)
	r.run(time.Second)
	if h := r.hosts[1]; h.count != 1 || h.drops.Load(DropDuplicate) != 2*maxListed {
		t.Errorf("%d packets were delivered, with the drops %v", h.count, h.drops.ByName())
	}
}

func TestRecordOfAGroupThatIsCutShortIsCounted(t *testing.T) {
	s := newStar(t, plain, 2, 2)
	h, from := s.hosts[1], s.hosts[1].peers[Neighbor{Node: 1}]
	g, members := groupPacket{hopLimit: MaxHops, origin: 1, payload: groupUDP(40)}, []nodestate.ID{2}
	own := g.copyFor(&h.pool, members).Data[1:]
	shared := g.sharedBy(&h.pool, []*leg{{branch: branch{members: members}, to: s.hosts[0].peers[Neighbor{Node: 2}]}}).Data[1:]
	for n := range own {
		h.routeGroup(s.now, own[:n], from)
	}
	for n := range shared {
		h.heardShared(s.now, h.ports[0], from, shared[:n])
	}
	if got := h.drops.Load(DropMalformed); h.count > 0 || got != uint64(len(own)+len(shared)) {
		t.Errorf("%d packets were delivered, and %d counted", h.count, got)
	}
}

func TestGroupPacketsDoNotAllocate(t *testing.T) {
	s := newStar(t, cable, 3, 3)
	for _, h := range s.hosts {
		h.countOnly = true
	}
	packet := groupUDP(200)
	send := func() { s.every(300*time.Microsecond, 1000, func() { s.hosts[0].Packet(s.now, packet) }) }
	// Each node's reports to its control plane allocate, once a slot frame.
	if allocs := testing.AllocsPerRun(2, send); allocs > 200 || s.broadcasts == 0 {
		t.Errorf("%v allocations for 1000 packets, with %d broadcasts", allocs, s.broadcasts)
	}
}
