package neighbor

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/meshtime"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A frame takes one tick to cross.
	tick      = 2 * time.Millisecond
	beaconGap = time.Second
)

type side struct {
	*Table
	id    nodestate.Neighbor
	seq   uint8
	inbox []func()
	// The shares of its broadcasts and unicasts that are lost.
	broadcastLoss, unicastLoss float64

	beacons, pings, downs int
	wasUp                 bool
	roundTrip             time.Duration
}

// A pair is two Tables on one link, on virtual time.
type pair struct {
	t      *testing.T
	random *rand.Rand
	now    unit.Instant
	a, b   *side
	inUse  bool
}

func newPair(t *testing.T) *pair {
	// The microseconds in pings wrap as the link comes up.
	p := &pair{t: t, random: rand.New(rand.NewPCG(1, 2)), now: unit.Instant(time.Microsecond<<32 - 3*tick)}
	p.a, p.b = p.start(1), p.start(2)
	return p
}

func upPair(t *testing.T) *pair {
	p := newPair(t)
	p.until(time.Second, "the link is up", p.up)
	p.run(10 * time.Second)
	return p
}

func (p *pair) start(id nodestate.ID) *side {
	return &side{Table: New(id, 1, p.random), id: nodestate.Neighbor{Node: id}}
}

// peer returns what a knows of b.
func (p *pair) peer() *Peer { return p.a.Peer(p.b.id) }

func (s *side) reaches(other *side) bool { return s.Peer(other.id) != nil && s.Peer(other.id).Up }

func (p *pair) up() bool   { return p.a.reaches(p.b) && p.b.reaches(p.a) }
func (p *pair) down() bool { return !p.a.reaches(p.b) && !p.b.reaches(p.a) }

func (p *pair) run(d time.Duration) {
	for range d / tick {
		p.now = p.now.Add(tick)
		arrivals := slices.Concat(p.a.inbox, p.b.inbox)
		p.a.inbox, p.b.inbox = nil, nil
		for _, arrive := range arrivals {
			arrive()
		}
		if p.inUse {
			p.a.Use(p.now, p.b.id)
		}
		p.step(p.a, p.b)
		p.step(p.b, p.a)
	}
}

func (p *pair) step(from, to *side) {
	out, next := from.Step(p.now)
	if next <= p.now {
		p.t.Fatalf("Step at %d asks to be called at %d", p.now, next)
	}
	if up := from.reaches(to); up != from.wasUp {
		if from.wasUp = up; !up {
			from.downs++
		}
		if !out.Changed {
			p.t.Fatal("a link came or went unannounced")
		}
	}
	for _, probe := range out.Probes {
		if probe.Body[0] == ping {
			from.pings++
		}
		p.post(to, from.unicastLoss, func() {
			to.HeardFrame(p.now, from.id)
			roundTrip, err := to.HeardProbe(p.now, from.id, probe.Body)
			if to.roundTrip = max(to.roundTrip, roundTrip); err != nil {
				p.t.Fatal(err)
			}
		})
	}
	if p.now >= from.HelloDue(0) {
		p.beacon(from, to, from.Hello(p.now, 0, beaconGap, meshtime.New(0, 0)))
	}
}

func (p *pair) beacon(from, to *side, h Hello) {
	from.seq++
	from.beacons++
	seq := from.seq
	p.post(to, from.broadcastLoss, func() {
		hello, err := ParseHello(h.Append(nil))
		if err != nil {
			p.t.Fatal(err)
		}
		to.HeardBroadcast(p.now, from.id, linklayer.Addr{2}, seq)
		to.HeardHello(p.now, from.id, hello)
	})
}

func (p *pair) post(to *side, loss float64, arrive func()) {
	if p.random.Float64() >= loss {
		to.inbox = append(to.inbox, arrive)
	}
}

func (p *pair) until(limit time.Duration, what string, done func() bool) {
	p.t.Helper()
	for end := p.now.Add(limit); !done(); p.run(tick) {
		if p.now >= end {
			p.t.Fatalf("waited %v until %s", limit, what)
		}
	}
}

func (s *side) lose(share float64) { s.broadcastLoss, s.unicastLoss = share, share }

func TestIdleLinkIsMeasuredAndCheap(t *testing.T) {
	p := upPair(t)
	p.a.beacons, p.a.pings, p.b.pings = 0, 0, 0
	p.run(time.Minute)
	if a := p.a; a.beacons < 60 || a.beacons > 90 || a.pings > 47 || p.b.pings > 2 || a.downs != 0 || a.roundTrip != 2*tick || p.peer().Delivery != 1 {
		t.Errorf("%d beacons, %d and %d pings, %d downs, round trip %v, delivery %v", a.beacons, a.pings, p.b.pings, a.downs, a.roundTrip, p.peer().Delivery)
	}
}

func TestLinkNeedsUnicastBothWays(t *testing.T) {
	for name, broadcastLoss := range map[string]float64{"one way": 1, "broadcasts only": 0} {
		p := newPair(t)
		p.b.broadcastLoss, p.b.unicastLoss = broadcastLoss, 1
		if p.run(time.Minute); !p.down() || p.a.downs+p.b.downs > 0 || p.a.pings > 200 {
			t.Errorf("%s: the link came up, or cost %d pings", name, p.a.pings)
		}
		p.b.lose(0)
		p.until(3*time.Second, "the mended link is up", p.up)
	}
}

func TestBreakIsFoundSoonerOnALinkInUse(t *testing.T) {
	for inUse, limit := range map[bool]time.Duration{true: 500 * time.Millisecond, false: 3 * beaconGap} {
		p := upPair(t)
		p.inUse = inUse
		p.run(time.Second)
		p.b.lose(1)
		p.until(limit, "it is suspect", func() bool { return p.peer().Suspect })
		p.until(limit/2, "it is down", func() bool { return !p.peer().Up && p.peer().Silent })
		p.until(10*beaconGap, "it is forgotten", func() bool { return len(p.a.Peers()) == 0 })
		p.until(2*beaconGap, "the other end knows", p.down)
		p.b.lose(0)
		p.until(2*beaconGap, "it is back", p.up)
	}
}

func TestLinkThatCarriesOnlyBroadcastsGoesDown(t *testing.T) {
	p := upPair(t)
	p.inUse, p.a.unicastLoss = true, 1
	p.until(3*time.Second, "it is down", func() bool { return !p.peer().Up })
}

func TestBothEndsDropAnIdleLinkWithoutUnicast(t *testing.T) {
	for _, loss := range [][2]float64{{1, 0}, {0, 1}, {1, 1}} {
		for _, chatty := range []bool{false, true} {
			for phase := time.Duration(0); phase < 2*quickProof; phase += 70 * time.Millisecond {
				p := upPair(t)
				p.run(phase)
				p.a.unicastLoss, p.b.unicastLoss = loss[0], loss[1]
				p.until(3*time.Second, "both ends know", func() bool {
					if chatty { // other broadcasts keep the link from ever falling silent
						p.a.HeardFrame(p.now, p.b.id)
						p.b.HeardFrame(p.now, p.a.id)
					}
					return p.down()
				})
			}
		}
	}
}

func TestIdleLinkOnACrowdedChannelIsSeldomPinged(t *testing.T) {
	p := upPair(t)
	p.a.SetLag(p.b.id, time.Second)
	p.b.SetLag(p.a.id, time.Second)
	p.a.pings, p.b.pings = 0, 0
	if p.run(time.Minute); p.a.pings+p.b.pings > 4 || !p.up() {
		t.Errorf("%d and %d pings", p.a.pings, p.b.pings)
	}
}

func TestOwnStallKillsNoLink(t *testing.T) {
	p := upPair(t)
	p.inUse, p.b.unicastLoss = true, 1
	p.until(time.Second, "a ping is out", func() bool { return p.peer().pings > 0 })
	p.now, p.b.unicastLoss = p.now.Add(time.Minute), 0
	if p.run(time.Second); p.a.downs+p.b.downs > 0 {
		t.Error("the link went down")
	}
}

func TestLagExcusesSilence(t *testing.T) {
	p := upPair(t)
	p.inUse = true
	p.a.SetLag(p.b.id, time.Second)
	p.b.lose(1)
	if p.run(time.Second); !p.peer().Up || p.peer().Suspect {
		t.Error("the link was doubted within its lag")
	}
	p.until(time.Second, "it is down", func() bool { return !p.peer().Up })
}

func TestDeliveryIsThatOfTheWorseDirection(t *testing.T) {
	p := upPair(t)
	p.b.broadcastLoss = 0.5
	p.run(5 * time.Minute)
	if here, there := p.peer().Delivery, p.b.Peer(p.a.id).Delivery; min(here, there) < 0.3 || max(here, there) > 0.8 || p.a.downs > 0 {
		t.Errorf("with half lost, the ends say %v and %v, after %d downs", here, there, p.a.downs)
	}
	p.b.broadcastLoss = 0
	p.until(2*time.Minute, "it has recovered", func() bool { return p.peer().Delivery == 1 })
}

func TestDeliveryCountsUnicastAtBothEnds(t *testing.T) {
	p := upPair(t)
	p.a.SetWired(p.b.id, true)
	p.b.SetWired(p.a.id, true)
	p.a.unicastLoss, p.b.unicastLoss = 0.2, 0.2
	p.run(5 * time.Minute)
	if here, there := p.peer().Delivery, p.b.Peer(p.a.id).Delivery; min(here, there) < 0.7 || max(here, there) > 0.9 {
		t.Errorf("with a fifth lost, the ends say %v and %v", here, there)
	}
	p.a.unicastLoss, p.b.unicastLoss = 0, 0
	p.until(10*time.Minute, "it has recovered", func() bool { return p.peer().Delivery == 1 && p.b.Peer(p.a.id).Delivery == 1 })
}

func TestLateAnswersAreNoLossAndAnOutageIsLittle(t *testing.T) {
	var a answers
	for stamp := range uint32(20) {
		a.expect(stamp)
	}
	for stamp := range uint32(20) {
		a.take(stamp)
	}
	if a.delivery() != 1 {
		t.Errorf("late answers leave %v", a.delivery())
	}
	for stamp := range uint32(1000) {
		a.expect(stamp)
	}
	if a.take(999); a.delivery() == 1 || a.delivery()/fullOnWire < 1-stepOnWire {
		t.Errorf("an outage leaves %v", a.delivery())
	}
}

func TestPeerIsForgottenAtOnce(t *testing.T) {
	for name, cause := range map[string]func(*pair){
		"goodbye":   func(p *pair) { p.a.HeardHello(p.now, p.b.id, Hello{}) },
		"restart":   func(p *pair) { p.a.HeardBroadcast(p.now, nodestate.Neighbor{Node: 3}, linklayer.Addr{2}, 1) },
		"port down": func(p *pair) { p.a.PortDown(0) },
	} {
		p := upPair(t)
		cause(p)
		if out, _ := p.a.Step(p.now); p.peer() != nil || !out.Changed || !slices.Equal(out.Forgotten, []nodestate.Neighbor{p.b.id}) {
			t.Errorf("%s: %+v", name, out)
		}
	}
}
