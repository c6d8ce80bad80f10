package forward

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/unit"
)

// Nothing acknowledges a broadcast, and a slot that is clear at one neighbour need
// not be at the next. So each receiver says from time to time which serials it has
// had, and gets a unicast copy of the others. A receipt is the newest serial(2)
// and a bit for it and each before it(8), from the lowest bit up.
const (
	receiptSize   = 2 + 8
	receiptWindow = 64
	// A receipt goes at a gap, after receiptEvery broadcasts, or receiptDelay after the first.
	receiptEvery = receiptWindow / 2
	receiptDelay = 400 * time.Millisecond
	// receiptTimeout leaves the broadcast and its receipt time to wait for their turns.
	receiptTimeout = 2 * receiptDelay
	maxUnconfirmed = 8 * receiptWindow

	// Loss is averaged over about lossSpan broadcasts. It also fades, so that a
	// neighbour that is no longer sent any is tried again.
	lossSpan     = 32
	lossHalfLife = 10 * time.Second
)

// sharing is the sending end of a link's broadcasts.
type sharing struct {
	// unconfirmed holds a copy for each serial before next.
	unconfirmed fq.FIFO
	next        uint16
	// loss is the share that the neighbour missed, as of measured.
	loss     float64
	measured unit.Instant
	// lastUsed is when a group's packet was last queued for the link, in either way.
	lastUsed unit.Instant
}

func (s *sharing) lossAt(now unit.Instant) float64 {
	return s.loss * math.Exp2(-float64(max(now.Sub(s.measured), 0))/float64(lossHalfLife))
}

// receipt is the receiving end.
type receipt struct {
	newest uint16
	had    uint64
	// untold counts the broadcasts since told. While there are any, a receipt is due.
	untold    int
	told, due unit.Instant
}

// awaitReceipt keeps a neighbour's copy of a broadcast, and returns its serial.
func (f *Forwarder) awaitReceipt(now unit.Instant, q *peer, p *fq.Packet) uint16 {
	p.Enqueued = now
	q.sharing.unconfirmed.Push(p)
	q.sharing.next++
	f.groups.due = min(f.groups.due, now.Add(receiptTimeout))
	return q.sharing.next - 1
}

func (f *Forwarder) noteSerial(now unit.Instant, q *peer, serial uint16) {
	r := &q.receipt
	if r.untold++; r.untold == 1 {
		r.due = now.Add(receiptDelay)
	}
	switch ahead := int(int16(serial - r.newest)); {
	case r.had == 0 || ahead <= -receiptWindow: // one of the ends has begun anew
		r.newest, r.had = serial, 1
	case ahead <= 0:
		r.had |= 1 << -ahead
	default:
		if ahead > 1 {
			r.due = min(r.due, r.told.Add(f.snap.Timing.Frame()))
		}
		r.newest, r.had = serial, r.had<<ahead|1
	}
	if r.untold >= receiptEvery {
		f.sendReceipt(now, q)
	} else {
		f.groups.due = min(f.groups.due, r.due)
	}
}

func (f *Forwarder) sendReceipt(now unit.Instant, q *peer) {
	r := &q.receipt
	r.untold, r.told = 0, now
	var body [receiptSize]byte
	binary.BigEndian.PutUint16(body[:], r.newest)
	binary.BigEndian.PutUint64(body[2:], r.had)
	Message{To: q.id, Type: recordReceipt, Body: body[:]}.apply(now, f)
}

func (f *Forwarder) heardReceipt(now unit.Instant, q *peer, value []byte) {
	if len(value) < receiptSize {
		f.drops.Add(DropMalformed, 1)
		return
	}
	newest, had := binary.BigEndian.Uint16(value), binary.BigEndian.Uint64(value[2:])
	for s := &q.sharing; s.unconfirmed.Len() > 0; {
		behind := int16(newest - (s.next - uint16(s.unconfirmed.Len())))
		if behind < 0 {
			return
		}
		f.settle(now, q, had>>behind&1 != 0)
	}
}

// settle drops the oldest unconfirmed copy if its broadcast arrived, and else sends it.
func (f *Forwarder) settle(now unit.Instant, q *peer, arrived bool) {
	s := &q.sharing
	p := s.unconfirmed.Pop()
	s.loss, s.measured = s.lossAt(now)*(1-1.0/lossSpan), now
	if arrived {
		f.pool.Put(p)
		return
	}
	s.loss += 1.0 / lossSpan
	h, _ := ippacket.Parse(p.Data[p.IPOffset:])
	if !f.queueFor(now, p, f.groupHash(envelope(p.Data).node(), h.Dst), q.id) {
		f.route(now, p, nil)
	}
}

// stepReceipts sends the receipts that are due, and the copies whose receipts are overdue.
func (f *Forwarder) stepReceipts(now unit.Instant) {
	due := &f.groups.due
	if now < *due {
		return
	}
	*due = unit.Never
	for _, p := range f.ports {
		for _, q := range p.peers {
			if r := &q.receipt; r.untold > 0 && now >= r.due {
				f.sendReceipt(now, q)
			} else if r.untold > 0 {
				*due = min(*due, r.due)
			}
			*due = min(*due, f.repairOverdue(now, q))
		}
	}
}

// repairOverdue returns when the next copy will be.
func (f *Forwarder) repairOverdue(now unit.Instant, q *peer) unit.Instant {
	for waiting := &q.sharing.unconfirmed; waiting.Len() > 0; f.settle(now, q, false) {
		if timeout := waiting.Peek().Enqueued.Add(receiptTimeout); now < timeout {
			return timeout
		}
	}
	return unit.Never
}
