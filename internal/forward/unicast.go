package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// unicast fills one frame for a neighbour: reserved packets first, then
// signalling, then best effort.
func (f *Forwarder) unicast(now unit.Instant, p *port, t turn) {
	if f.tryLong(p, t) {
		return
	}
	q := t.peer
	end := t.end
	if t.last > t.end { // only reserved packets may use the time between
		end = min(t.last, max(t.end, t.start.Add(p.airtime(false).Of(q.reservedSize()))))
	}
	fr := f.beginUpTo(p, q.id.Node, t.start, min(q.frameLimit(p, t.start), p.fit(false, t.start, end)))
	mayFill := !q.Paused && t.start >= p.restUntil
	switch t.kind {
	case turnControl:
		mayFill = q.control.packAll(&fr, &f.pool) && mayFill && q.Send.Empty() && q.trickles(p)
		p.contendAt = 0
	case turnAside:
		q.control.packAll(&fr, &f.pool)
		mayFill = false
	default:
		mayFill = f.packReserved(&fr, p, t) && q.control.packAll(&fr, &f.pool) && mayFill
	}
	before, saved := fr.Len(), fr.saved
	if mayFill {
		if p.Radio && t.kind == turnOwn && q.backlog() >= fr.Room() {
			f.markDeparture(&fr, q, t.start)
		}
		f.packBestEffort(now, &fr, q)
		q.activity.Offered -= fr.saved - saved
	}
	to, filled := q.addr, fr.Len() > before
	if mayFill && fr.records == 0 && !q.shared.empty() {
		fr, to, filled = f.packShared(p, t), linklayer.Broadcast, true
	}
	p.rotate(q)
	if fr.records == 0 {
		return
	}
	q.noteLength(p, t.start, fr.Len())
	airtime := f.transmit(p, to, &fr, t.start)
	switch {
	case t.kind == turnFree && (!q.Unscheduled || !filled):
		p.useCommonAir(t.start, airtime)
		p.stagger = f.random.Float64()
	case t.kind == turnControl && p.crowded():
		p.useCommonAir(t.start, airtime)
	case filled && p.Allowance > 0:
		// The rest varies, so that hidden senders do not keep meeting.
		p.restUntil = t.start.Add(time.Duration(float64(airtime) / p.Allowance * (0.5 + f.random.Float64())))
	}
}

// reservedSize returns the size of a frame with all the reserved packets that wait.
func (q *peer) reservedSize() int {
	n := linklayer.UnicastOverhead + linklayer.FragmentOverhead + departureSize
	for _, fl := range q.flows {
		n += fl.bytes() + (fl.queue.Len()+1)*linklayer.RecordOverhead
	}
	return n
}

// packReserved reports whether all reserved packets that may use the turn went into the frame.
func (f *Forwarder) packReserved(fr *frame, p *port, t turn) bool {
	q := t.peer
	if len(q.flows) == 0 || q.Paused || t.start < p.cloggedUntil || t.kind == turnFree && q.keepsToItsSlots() {
		return true
	}
	slot := f.slotAt(t.start)
	f.setLateAside(t.start, q)
	fl := q.nextFlow(slot)
	// Without slots, most of the delay is in the driver.
	if fl != nil && p.Radio && (!p.Slotted || t.start.Sub(q.marked) >= f.snap.Timing.Frame()/2) {
		f.markDeparture(fr, q, t.start)
	}
	for ; fl != nil; fl = q.nextFlow(slot) {
		size := len(envelope(fl.first().Data).payload())
		if !f.packAged(t.start, fr, &fl.lane) {
			return false
		}
		f.noteAhead(t.start, fl, size)
	}
	return true
}

// packAged is packOne for a reserved packet, whose age it brings up to date.
func (f *Forwarder) packAged(now unit.Instant, fr *frame, l *lane) bool {
	if packet := l.first(); l.progress.Sent() < len(packet.Data)-trailerSize {
		envelope(packet.Data).setAge(now.Sub(packet.Born))
	}
	return l.packOne(fr, &f.pool)
}

// setLateAside takes the packets that have missed their slots out of the way. A
// full window has no room to catch up, so they would make all later ones late.
func (f *Forwarder) setLateAside(now unit.Instant, q *peer) {
	const most, oldest = 64 << 10, 500 * time.Millisecond
	for p := q.late.queue.Peek(); p != nil && now.Sub(p.Born) > oldest; p = q.late.queue.Peek() {
		f.discard(q.late.queue.Pop(), DropQueueDelay)
	}
	for _, fl := range q.flows {
		for fl.Deadline > 0 && fl.queue.Len() > 0 && now.Sub(fl.queue.Peek().Born) > fl.Deadline {
			if p := fl.queue.Pop(); q.late.bytes() < most {
				q.late.queue.Push(p)
			} else {
				f.discard(p, DropQueueFull)
			}
		}
	}
}

func (f *Forwarder) packBestEffort(now unit.Instant, fr *frame, q *peer) {
	for !q.late.empty() {
		if !f.packAged(now, fr, &q.late) {
			return
		}
	}
	if !q.shared.empty() { // the next frame is theirs
		return
	}
	// A packet leaves the fair queue only if the frame could take part of it.
	f.packAhead(now, fr, q)
	for {
		if q.bulkHead.empty() && fr.Room() >= leastAlike {
			q.bulkHead.head = f.popUnshared(now, q, fr.Room())
		}
		if q.bulkHead.empty() {
			return
		}
		q.activity.Sent, f.reports.active = true, true
		q.activity.Wait = now.Sub(q.bulkHead.since())
		if !q.bulkHead.packOne(fr, &f.pool) {
			return
		}
	}
}

// packAhead lets small packets pass one that will not be finished in this frame.
// On a short lease a full-size packet takes several slot frames.
func (f *Forwarder) packAhead(now unit.Instant, fr *frame, q *peer) {
	for head := q.bulkHead.head; head != nil && fr.split && q.bulkHead.bytes() > fr.Room(); {
		p := q.bulk.popAhead(head, fr.Room())
		if p == nil || f.setSharedAside(now, q, p) {
			return
		}
		fr.addPart(envelope(p.Data).kind(), p.Data[1:], &linklayer.Progress{}) // it fits whole
		fr.records++
		f.pool.Put(p)
	}
}
