package forward

import (
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// port is the sending state of one interface.
type port struct {
	*Port
	id       PortID
	endpoint *linklayer.Endpoint
	// peers is in the order of service: the one served last is at the end.
	peers []*peer

	beacon, broadcasts lane
	// advert is a slot table for all neighbours. It goes in this node's own slots
	// if it has any, where it disturbs no one.
	advert lane
	// contendAt is when the port next sends in a control phase. It is drawn at
	// random, and is zero if not drawn yet.
	contendAt unit.Instant
	seq       uint8

	// airFree is when the frames that the driver holds should have left.
	airFree unit.Instant
	// provenLength is that of the longest frame known to have crossed, to or from here.
	provenLength int
	// restUntil holds best effort back, while the driver catches up or to keep to
	// the port's allowance.
	restUntil unit.Instant
	// cloggedUntil holds reserved packets back as well.
	cloggedUntil unit.Instant
	// yieldUntil keeps the port out of free slots while others relay a broadcast.
	yieldUntil unit.Instant
	// lightDebt runs ahead of the clock as free slots are used.
	lightDebt unit.Instant
	// stagger, drawn anew after each use, keeps hidden senders that wait for the
	// same free slots from starting together.
	stagger float64
	// contest is set while the port has Signalling.
	contest *contest
	// refusalAfter is when the port may next tell of a frame that it has refused, by reason.
	refusalAfter map[Drop]unit.Instant
}

// Ethernet adds a preamble, a header, a checksum and a gap to each frame.
const ethernetExtra = 38

// unknownRate stands in for a wire's unknown speed: too fast to hold anything back.
const unknownRate = 100 * unit.Gbit

func (p *port) airtime(broadcast bool) slots.Airtime {
	switch {
	case p.Radio && broadcast:
		return slots.Broadcast(p.Rate)
	case p.Radio:
		return slots.Unicast(p.Rate)
	case p.Rate == 0:
		return slots.Airtime{Rate: unknownRate}
	default:
		return slots.Airtime{Rate: p.Rate, Extra: ethernetExtra}
	}
}

// stampAirtime is the airtime by which a radio broadcast's arrival is dated back. It
// ignores the port's rate: that follows the driver's for unicast, which dips now and
// then, and a frame that is dated too early would move the clock.
func stampAirtime(size int) time.Duration {
	return slots.Broadcast(nodestate.MaxRate).Of(size)
}

// peer is a verified neighbour and what waits for it.
type peer struct {
	Link
	id       Neighbor
	addr     linklayer.Addr
	usable   bool
	crowded  bool // as its port was at the last snapshot
	unpacker linklayer.Unpacker

	// The queues, in the order of service.
	flows    []*flow
	control  lane
	late     lane // reserved packets that have missed their slots
	bulkHead lane // the one best-effort packet that has left bulk
	shared   lane // broadcasts of groups that have left bulk
	bulk     bulk

	long    longFrames
	sharing sharing
	receipt receipt

	// replyAt holds signalling back from free slots for a random moment, since all
	// neighbours answer a broadcast at once.
	replyAt unit.Instant
	// passedOver counts the turns that went to later neighbours while its packets waited.
	passedOver int
	// toldLate is when it was last told that its frames overrun their slots.
	toldLate unit.Instant
	// marked is when the last frame that gave its departure was to leave.
	marked   unit.Instant
	activity Activity
	// roundsWaited counts the rounds of signalling since the link last had a turn.
	roundsWaited int
	// unanswered counts the requests that met silence since the neighbour last signalled.
	unanswered int
}

// peer returns the state for the sender of a verified frame.
func (f *Forwarder) peer(p *port, from linklayer.PeerID, addr linklayer.Addr) *peer {
	id := Neighbor{Port: uint8(p.id), Node: from.Node, PeerPort: from.Port}
	q := f.peers[id]
	if q == nil {
		q = &peer{id: id, bulk: f.newBulk(f.queueLimits(p, Link{}))}
		f.peers[id], p.peers = q, append(p.peers, q)
	}
	q.addr = addr
	return q
}

func (f *Forwarder) queueLimits(p *port, l Link) fq.Limits {
	const least, most = 64 << 10, 4 << 20
	air := p.airtime(false)
	limits := fq.Limits{
		Bytes:  min(max(air.Rate.BytesIn(100*time.Millisecond), least), most),
		Target: max(5*time.Millisecond, 2*air.Of(p.MTU)),
	}
	if p.Slotted {
		// Waiting for the link's turn is no sign of a standing queue, and a turn that
		// finds the queue empty is lost.
		limits.Target += 2*f.snap.Timing.Frame() + max(l.Doze.Period, f.snap.Doze.Period)
	}
	if p.Turns != nil {
		limits.Target += f.snap.Timing.Frame() // they come unevenly
	}
	if p.Allowance > 0 {
		limits.Target = time.Duration(float64(limits.Target) / p.Allowance)
	}
	if p.Signalling != nil {
		limits.Target += signallingWait * f.snap.Timing.Frame()
	}
	limits.Interval = max(100*time.Millisecond, 5*limits.Target)
	return limits
}

// bulkControl is the backlog of control records from which they count as
// traffic that needs a lease, as when a newcomer fetches the node states. In a
// crowd they never do, for the leases' own signalling would keep the backlog up.
const bulkControl = 1000

// backlog returns the bytes that wait for a lease.
func (q *peer) backlog() int {
	_, n := q.bulk.size()
	n += q.late.bytes() + q.bulkHead.bytes() + q.shared.bytes()
	if c := q.control.bytes(); c > bulkControl && !q.crowded {
		n += c
	}
	return n
}

// nextFlow returns the flow to serve in a slot: of those with packets, the one
// whose own slot comes first, and then the one that is most overdue.
func (q *peer) nextFlow(slot int) *flow {
	var best *flow
	bestWait := 0
	for _, fl := range q.flows {
		if fl.empty() {
			continue
		}
		wait := fl.slotsToWait(slot)
		if best == nil || wait < bestWait || wait == bestWait && fl.since() < best.since() {
			best, bestWait = fl, wait
		}
	}
	return best
}
