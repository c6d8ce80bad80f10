package reserve

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// occupy has a node hear of a link that is not in the rig, and has reserved some slots.
func (n *rigNode) occupy(taken slots.Set) {
	near, far := tdma.End{Node: 100}, tdma.End{Node: 101}
	table := tdma.New(near, testTiming, testChannel, rand.New(rand.NewPCG(0, 0)))
	table.SetPeers([]tdma.Peer{{End: far, InSync: true, Usable: true}})
	table.SetBookings([]tdma.Booking{{Peer: far, Sending: true, Stake: tdma.Stake{Slots: taken}}})
	table.Step(n.rig.now)
	peers := []tdma.Peer{{End: near, InSync: true}}
	for _, to := range n.Neighbors() {
		peers = append(peers, tdma.Peer{End: tdma.End{Node: to.Node, Port: to.PeerPort}, InSync: true, Usable: true})
	}
	n.slots.SetPeers(peers)
	n.rig.check(n.slots.Heard(near, table.Advert(), false))
}

func TestFlowIsAdmittedOnScatteredSlots(t *testing.T) {
	r := newRig(t, chain(slotted, slotted))
	var taken slots.Set // leaves runs of four slots, where the flow needs more than six
	for start := testTiming.Control + 4; start < testTiming.Slots; start += 8 {
		taken = taken.Union(slots.Span(start, start+4))
	}
	r.n(2).occupy(taken)
	spec := api.FlowSpec{To: address(3), Rate: 480 * unit.Kbit, PacketSize: 600, MaxDelay: 60 * time.Millisecond}
	if flow := r.answer(1, spec); flow.State != api.FlowRefused || !strings.Contains(flow.Reason, "least delay") {
		t.Errorf("with a bound below a frame a hop, the flow is %s: %s", flow.State, flow.Reason)
	}
	spec.MaxDelay = 0
	r.admit(1, spec)
	for _, n := range r.nodes[:2] {
		flows, _ := n.Forwarding()
		carried := 0
		for run := range flows[0].Slots.Runs() {
			carried += testChannel.Bytes(run.Len(), testTiming)
		}
		if need := n.legs[0].bytes; carried < need || flows[0].Slots.Overlaps(taken) {
			t.Errorf("n%d sends in %v, which carry %d bytes of %d", uint32(n.self), flows[0].Slots, carried, need)
		}
		taken = taken.Union(flows[0].Slots)
	}
}

// crowdedLine is the survey of a line of radios, around each of which about so
// many data slots are taken, some of them by a lower priority.
func crowdedLine(random *rand.Rand, hops, taken int) *survey {
	s := new(survey)
	end := func(i int) tdma.End { return tdma.End{Node: nodestate.ID(i + 1)} }
	var near tdma.Surroundings
	for i := range hops + 1 {
		if i%3 == 0 {
			near = tdma.Surroundings{}
			for near.Firm.Len() < taken {
				start := random.IntN(testTiming.Slots)
				near.Firm = near.Firm.Union(slots.Span(start, start+4).Intersect(testTiming.Data()))
			}
			near.Room = slots.Span(0, random.IntN(testTiming.Slots/4)).Minus(near.Firm)
			near.Soft = near.Firm.Intersect(slots.Span(0, 12))
			near.Firm = near.Firm.Minus(near.Soft)
		}
		s.ports = append(s.ports, portReport{End: end(i), access: slotted, hears: []tdma.End{end(i + 1)}, channel: testChannel, near: near})
		if i < hops {
			s.path = append(s.path, qosroute.Hop{From: end(i).Node, To: end(i + 1).Node})
		}
	}
	return s
}

// BenchmarkSlowestPlan reports the longest that any of many requests takes to be
// planned or refused. The control plane does nothing else meanwhile.
func BenchmarkSlowestPlan(b *testing.B) {
	for _, hops := range []int{4, 8, 16, maxHops} {
		b.Run(fmt.Sprint("hops=", hops), func(b *testing.B) {
			var took []time.Duration
			admitted := 0
			for b.Loop() {
				random := rand.New(rand.NewPCG(1, 1))
				for range 200 {
					spec := api.FlowSpec{
						Rate: unit.Rate(16<<random.IntN(6)) * unit.Kbit, PacketSize: 200, BothWays: random.IntN(2) == 0, Priority: 1,
						MaxDelay: time.Duration(random.IntN(4)*(20+2*hops)) * time.Millisecond,
					}
					p := planner{survey: crowdedLine(random, hops, random.IntN(50)), Policy: testPolicy, spec: spec}
					p.BestEffortShare = 0.1 + 0.2*float64(random.IntN(4))
					began := time.Now()
					if _, ok := p.plan(); ok {
						admitted++
					} else {
						p.diagnose()
					}
					took = append(took, time.Since(began))
				}
			}
			b.ReportMetric(slices.Max(took).Seconds()*1000, "slowest-ms")
			b.ReportMetric(100*float64(admitted)/float64(len(took)), "%admitted")
		})
	}
}
