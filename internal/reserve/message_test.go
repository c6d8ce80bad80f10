package reserve

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A drawer draws the parts of messages.
type drawer struct{ *rapid.T }

func (d drawer) between(low, high int) int { return rapid.IntRange(low, high).Draw(d.T, "number") }

func (d drawer) flag() bool { return d.between(0, 1) == 1 }

func (d drawer) byte() uint8 { return uint8(d.between(0, math.MaxUint8)) }

func (d drawer) rate() unit.Rate { return unit.Rate(d.between(1, 1e7)) * unit.Kbit }

func (d drawer) access() access { return access(d.between(0, int(contended))) }

func (d drawer) share() csma.Share { return csma.Share(d.between(0, int(csma.Whole))) }

func (d drawer) duration() time.Duration { return time.Duration(d.between(0, 1e7)) * time.Microsecond }

func (d drawer) set() slots.Set {
	return slots.Of(rapid.SliceOf(rapid.IntRange(0, slots.MaxSlots-1)).Draw(d.T, "slots")...)
}

func (d drawer) extra() (e extra) {
	for range d.between(0, 2) {
		e += novel(rapid.StringN(0, 4, -1).Draw(d.T, "value"))
	}
	return e
}

func (d drawer) channel() tdma.Channel {
	return tdma.Channel{Rate: d.rate(), MTU: d.between(tdma.LeastMTU, 9000), Guard: d.duration()}
}

func (d drawer) window() slots.Window {
	period := d.between(1, slots.MaxSlots)
	start := d.between(0, period-1)
	return slots.Window{Period: period, Start: start, Len: d.between(1, period-start)}
}

func (d drawer) path() (p Path) {
	ids := rapid.SliceOfNDistinct(rapid.Uint32(), 2, maxHops+1, rapid.ID).Draw(d.T, "nodes")
	for i, id := range ids[1:] {
		p = append(p, qosroute.Hop{From: nodestate.ID(ids[i]), To: nodestate.ID(id), Port: d.byte(), PeerPort: d.byte()})
	}
	return p
}

func (d drawer) spec() api.FlowSpec {
	s := api.FlowSpec{To: address(2), Rate: d.rate(), MaxDelay: d.duration(), BothWays: d.flag(), Wormhole: d.flag(), Priority: d.byte()}
	if !s.Wormhole {
		s.Burst, s.PacketSize, s.DSCP = 2*s.Rate, d.between(api.MinPacketSize, api.MaxPacketSize), new(api.DSCP(d.between(0, 63)))
		s.Proto, s.Port = api.ProtoUDP, uint16(d.between(0, math.MaxUint16))
	}
	return s
}

func (d drawer) plan() plan {
	p := plan{
		spec: d.spec(), path: d.path(), rank: rapid.Uint32().Draw(d.T, "rank"),
		tolerance: d.duration(), bound: d.duration(), bytes: d.between(0, maxBytes), extra: d.extra(), specExtra: d.extra(),
	}
	if !p.spec.BothWays && !p.spec.Wormhole && d.flag() {
		p.spec.To, p.branch = testGroup, branch{uint16(d.between(1, forward.MaxFlowNumber)), d.byte() % forward.MaxBranches}
	}
	p.grants = make([][]grant, directions(p.spec))
	for range p.path {
		hop := grant{access: slotted, channel: d.channel()}
		if how := d.access(); how != slotted {
			hop = grant{access: how, delay: d.duration(), load: d.share()}
		}
		hop.extra = d.extra()
		for i := range p.grants {
			g := hop
			if g.access == slotted {
				if g.scatter = d.set(); g.scatter.Empty() {
					g.window = d.window()
				}
			}
			p.grants[i] = append(p.grants[i], g)
		}
	}
	return p
}

func (d drawer) survey() *survey {
	s := &survey{path: d.path(), priority: d.byte(), fault: fault{faultKind(d.byte()), int(d.byte())}, extra: d.extra()}
	for hop := range s.path {
		near, far := s.path.ends(hop)
		r := portReport{End: near, access: d.access(), hears: []tdma.End{far}}
		if r.access == slotted {
			r.channel, r.near = d.channel(), tdma.Surroundings{Firm: d.set(), Soft: d.set(), Held: d.set(), Room: d.set()}
			s.bundles = append(s.bundles, bundleReport{hop, direction(d.between(0, 1)), d.window(), d.channel(), d.between(0, maxBytes), d.between(0, maxBytes)})
		} else {
			r.rate, r.spare, r.air = d.rate(), d.rate(), d.share()
			s.links = append(s.links, linkReport{hop, d.duration(), d.between(1, 100)})
		}
		s.ports = append(s.ports, r)
	}
	return s
}

func roundTrips[T interface{ append([]byte) []byte }](d drawer, body T, read func(*wire.Reader) T) {
	id := flowID{nodestate.ID(rapid.Uint32().Draw(d.T, "source")), uint16(d.between(0, forward.MaxFlowNumber))}
	h := header{id, uint32(d.between(0, math.MaxInt32)), d.byte()}
	r := wire.NewReader(h.message(kindSetup, body.append)[1:])
	if gotHeader, got := readHeader(r), read(r); r.Err() != nil || r.Len() > 0 || gotHeader != h || !reflect.DeepEqual(got, body) {
		d.Fatalf("wrote %+v %+v\nread %+v %+v, %v", h, body, gotHeader, got, r.Err())
	}
}

func TestMessagesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := drawer{t}
		roundTrips(d, d.plan(), readPlan)
		roundTrips(d, seek{nodestate.ID(d.byte()), d.spec(), d.extra(), d.survey()}, readSeek)
		roundTrips(d, measure{uint64(d.between(1000, 1e9)), uint64(d.between(0, 1000)), d.duration()}, readMeasure)
	})
}

// damage returns a message with some bytes changed, added or cut off.
func (d drawer) damage(message []byte) []byte {
	b := slices.Clone(message)
	for range d.between(1, 3) {
		// rapid favours small numbers, and the fields at the end matter as much.
		at := int(rapid.Uint16().Draw(d.T, "place")) * 7919 % len(b)
		switch d.between(0, 5) {
		case 0, 1:
			b[at] += uint8(d.between(-2, 2))
		case 2:
			b[at] = d.byte()
		case 3:
			b[0] = uint8(d.between(int(kindProbe), int(kindMended)))
		case 4:
			b = slices.Insert(b, at, slices.Repeat([]byte{0xff}, d.between(1, 8))...)
		default:
			b = append(b[:at+1], rapid.SliceOfN(rapid.Byte(), 0, 40).Draw(d.T, "tail")...)
		}
	}
	return b
}

// Every kind of message is met: flows are flooded, set up, measured, mended and released.
func TestDamagedMessagesLeaveNothingBehind(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := drawer{t}
		edges := append(chain(d.access(), d.access(), d.access()), edge{2, 5, d.access()}, edge{5, 4, d.access()})
		r := newRig(t, edges)
		r.n(4).policy.Discovery = config.DiscoveryFlood
		r.deliver = func(l letter) {
			if d.between(0, 3) == 0 {
				_ = l.to.Receive(r.now, l.from, d.damage(l.body)) // it may or may not be malformed
				l.to.stepAgent()
			}
			_ = l.to.Receive(r.now, l.from, l.body) // it may stem from a damaged one
		}
		east, west := r.ask(1, callTo(4)), r.ask(4, callTo(1))
		r.members = []nodestate.ID{3, 4}
		group := r.ask(1, talk())
		_, err := r.n(1).Capacity(r.now, 3)
		r.check(err)
		r.run(500 * time.Millisecond)
		r.n(4).Metered(&forward.Metered{Key: forward.FlowKey{Source: 1, Number: 1}, Arrived: 1})
		r.run(refreshInterval)
		r.rewire(slices.Delete(edges, 1, 2))
		r.run(refreshInterval)
		r.n(1).Abandon(east)
		r.n(4).Abandon(west)
		r.n(1).Abandon(group)
		r.await(time.Minute, "nothing is left", r.empty)
	})
}

func TestSetupOutsideTheDataSlotsIsMalformed(t *testing.T) {
	for name, g := range map[string]grant{
		"in the control phase": {window: slots.Window{Period: 40, Start: 2, Len: 4}},
		"of another frame":     {window: slots.Window{Period: 50, Start: 10, Len: 4}},
		"beyond the frame":     {scatter: slots.Span(78, 82)},
	} {
		r := newRig(t, chain(slotted))
		g.access, g.channel = slotted, testChannel
		p := plan{spec: callTo(2), path: r.n(1).Paths(2, 1)[0], bytes: 200, grants: [][]grant{{g}, {g}}}
		err := r.n(2).Receive(r.now, r.n(2).Neighbors()[0], header{id: flowID{1, 1}}.message(kindSetup, p.append))
		if err == nil || !r.empty() {
			t.Errorf("slots %s were taken: %v", name, err)
		}
	}
}
