package forward

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

var fastCable = Port{Up: true, MTU: cable.MTU, Rate: 100 * unit.Mbit}

// reserve gives some members a branch each.
func (s *star) reserve(rate unit.Rate, members ...nodestate.ID) {
	entry := &Entry{Spec: api.FlowSpec{To: testGroup, Rate: rate}, Tolerance: 10 * time.Millisecond}
	var flows []Flow
	for bit, id := range members {
		b := Branch{Bit: uint8(bit), Member: id}
		flows = append(flows, Flow{Key: callKey, Next: Neighbor{Node: id}, Rate: rate, Entry: entry, Branches: []Branch{b}})
		s.hosts[id-1].change(func(snap *Snapshot) { snap.Exits = []Exit{{Key: callKey, Branch: b}} })
	}
	s.hosts[0].change(func(snap *Snapshot) { snap.Flows = flows })
}

func TestExcessOfAGroupsFlowReachesEachMemberOnce(t *testing.T) {
	s := newStar(t, cable, 3, 3)
	s.reserve(callRate/2, 3, 4)
	s.stream(400, callSize)
	s.wantAtEach(s.hosts[1:], 400)
	if m := s.metered(); !near(int(m.Arrived), 200, 0.03) || m.Lost != 0 {
		t.Errorf("at twice the rate, %d of 400 came reserved and %d were lost", m.Arrived, m.Lost)
	}
}

func TestQueuedPacketsOutliveTheirBranch(t *testing.T) {
	s := newStar(t, fastCable, 2, 2)
	s.reserve(unit.Gbit, 2, 3)
	for range 50 {
		s.hosts[0].Packet(s.now, groupUDP(1400))
	}
	s.reserve(unit.Gbit)
	s.run(time.Second)
	s.wantAtEach(s.hosts[1:], 50)
}

func TestTreePacketThatIsCutShortIsCounted(t *testing.T) {
	s := newStar(t, cable, 1, 1)
	s.reserve(callRate, 2)
	h := s.hosts[1]
	whole := treePacket{groupPacket: groupPacket{hopLimit: MaxHops, payload: groupUDP(40)}, key: callKey}.copyFor(&h.pool, 1).Data[1:]
	for n := range whole {
		h.relay(s.now, nil, 0, recordFlowPacket, whole[:n])
	}
	if got := h.drops.Load(DropMalformed); h.count > 0 || got != uint64(len(whole)) {
		t.Errorf("%d packets were delivered, and %d of %d counted", h.count, got, len(whole))
	}
}

func TestTreePacketsDoNotAllocate(t *testing.T) {
	s := newStar(t, fastCable, 3, 3)
	s.reserve(10*unit.Mbit, 3, 4)
	for _, h := range s.hosts {
		h.countOnly = true
	}
	packet := groupUDP(200)
	send := func() { s.every(300*time.Microsecond, 1000, func() { s.hosts[0].Packet(s.now, packet) }) }
	// Each node's reports to its control plane allocate, once a slot frame.
	if allocs := testing.AllocsPerRun(2, send); allocs > 200 || s.hosts[3].meters.byKey[callKey].Arrived < 2900 {
		t.Errorf("%v allocations for 1000 packets, of which %+v", allocs, s.hosts[3].meters.byKey[callKey].Arrived)
	}
}
