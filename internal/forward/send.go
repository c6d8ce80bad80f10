package forward

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A frame inside the driver cannot be recalled or overtaken, so the driver gets
// frames only until it holds horizon of airtime, and more when refill is left.
const (
	horizon = time.Millisecond
	refill  = 400 * time.Microsecond
)

// flushPort sends a port's frames whose turn has come, and returns when the next has.
func (f *Forwarder) flushPort(now unit.Instant, p *port) unit.Instant {
	for p.Up {
		at := max(now, p.airFree)
		t := f.nextTurn(at, p)
		switch {
		case t.start > at, t.punctual && at > now:
			return t.start
		case at.Sub(now) > horizon:
			return at.Add(-refill)
		case t.peer == nil && t.kind == turnOwn && p.Slotted:
			f.advertise(now, p, t)
		case t.peer == nil:
			f.broadcast(now, p, t)
		default:
			f.unicast(now, p, t)
		}
	}
	return unit.Never
}

// begin starts a frame that will be over by end.
func (f *Forwarder) begin(now unit.Instant, p *port, to nodestate.ID, start, end unit.Instant) frame {
	limit := p.MTU
	if end != unit.Never {
		limit = min(limit, max(p.airtime(to == 0).Fit(end.Sub(start)), leastFrame))
	}
	if cap(f.frame) < limit {
		f.frame = make([]byte, 0, p.MTU)
	}
	return frame{Packer: p.endpoint.Begin(now, f.frame, to, limit), split: p.Slotted}
}

// transmit seals a frame, hands it to the driver and returns its airtime.
func (f *Forwarder) transmit(p *port, to linklayer.Addr, fr *frame, start unit.Instant) time.Duration {
	sealed := fr.Seal()
	f.io.Transmit(p.id, to, sealed)
	airtime := p.airtime(to == linklayer.Broadcast).Of(len(sealed))
	p.airFree = start.Add(airtime)
	return airtime
}

func (f *Forwarder) broadcast(now unit.Instant, p *port, t turn) {
	fr := f.begin(now, p, 0, t.start, t.end)
	p.seq++
	stamp := Stamp{
		Seq:   p.seq,
		Timed: p.Slotted,
		Local: uint32(t.start / unit.Instant(time.Microsecond)),
		Time:  f.snap.Clock.Read(t.start),
		Skew:  f.snap.Clock.Skew,
	}
	var buf [maxStampSize]byte
	if fr.Add(recordStamp, stamp.append(buf[:0])) && p.beacon.packAll(&fr, &f.pool) && p.broadcasts.packAll(&fr, &f.pool) {
		p.advert.packAll(&fr, &f.pool)
	}
	f.transmit(p, linklayer.Broadcast, &fr, t.start)
	p.contendAt = 0
}

// advertise broadcasts in this node's own slots. The frame has no stamp, since a
// neighbour that misses it for another link's frame has no fault to count.
func (f *Forwarder) advertise(now unit.Instant, p *port, t turn) {
	fr := f.begin(now, p, 0, t.start, t.end)
	p.advert.packAll(&fr, &f.pool)
	f.transmit(p, linklayer.Broadcast, &fr, t.start)
}

func (f *Forwarder) unicast(now unit.Instant, p *port, t turn) {
	q := t.peer
	_, slot := f.snap.Timing.Locate(f.snap.Clock.Read(t.start))
	end := t.end
	if t.last > t.end {
		end = min(t.last, max(t.end, t.start.Add(p.airtime(false).Of(q.reservedSize()))))
	}
	fr := f.begin(now, p, q.id.Node, t.start, end)
	if t.kind == turnControl {
		if q.control.packAll(&fr, &f.pool) && q.Send.Empty() && !q.Paused {
			f.packBestEffort(now, &fr, q)
		}
		p.contendAt = 0
	} else if f.packReserved(&fr, q, slot) && q.control.packAll(&fr, &f.pool) && !q.Paused && t.start >= p.restUntil {
		if p.Slotted && t.kind == turnOwn && q.backlog() >= fr.Room() {
			f.markDeparture(&fr, t.start)
		}
		f.packBestEffort(now, &fr, q)
	}
	i := slices.Index(p.peers, q)
	p.peers = append(slices.Delete(p.peers, i, i+1), q)
	if fr.records == 0 { // CoDel dropped all that there was
		return
	}
	airtime := f.transmit(p, q.addr, &fr, t.start)
	if t.kind == turnFree && !q.Unscheduled {
		p.lightDebt = max(p.lightDebt, t.start).Add(lightShare * airtime)
		p.stagger = f.random.Float64()
	}
}

// reservedSize returns the size of a frame with all the reserved packets that wait.
func (q *peer) reservedSize() int {
	n := linklayer.UnicastOverhead + linklayer.FragmentOverhead
	for _, fl := range q.flows {
		n += fl.bytes() + (fl.queue.Len()+1)*linklayer.RecordOverhead
	}
	return n
}

// packReserved reports whether all reserved packets went into the frame.
func (f *Forwarder) packReserved(fr *frame, q *peer, slot int) bool {
	for fl := q.nextFlow(slot); fl != nil; fl = q.nextFlow(slot) {
		if !fl.packOne(fr, &f.pool) {
			return false
		}
	}
	return true
}

func (f *Forwarder) packBestEffort(now unit.Instant, fr *frame, q *peer) {
	// A packet leaves the fair queue only if the frame could take part of it.
	const worthTrying = 48
	for {
		if q.bulkHead.empty() && fr.Room() >= worthTrying {
			q.bulkHead.head = q.bulk.Pop(now)
		}
		if q.bulkHead.empty() {
			return
		}
		q.activity.Sent, f.reports.active = true, true
		if !q.bulkHead.packOne(fr, &f.pool) {
			return
		}
	}
}
