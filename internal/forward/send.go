package forward

import (
	"math"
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
			f.advertise(p, t)
		case t.peer == nil:
			f.broadcast(p, t)
		default:
			f.unicast(now, p, t)
		}
	}
	return unit.Never
}

// begin starts a frame that will be over by end.
func (f *Forwarder) begin(p *port, to nodestate.ID, start, end unit.Instant) frame {
	return f.beginUpTo(p, to, start, min(p.MTU, p.fit(to == 0, start, end)))
}

// fit returns the length of the longest frame between two moments.
func (p *port) fit(broadcast bool, start, end unit.Instant) int {
	if end == unit.Never {
		return math.MaxInt
	}
	return max(p.airtime(broadcast).Fit(end.Sub(start)), leastFrame)
}

func (f *Forwarder) beginUpTo(p *port, to nodestate.ID, start unit.Instant, limit int) frame {
	if cap(f.frame) < limit {
		f.frame = make([]byte, 0, max(p.MTU, longestFrame, limit))
	}
	return frame{Packer: p.endpoint.Begin(start, f.frame, to, limit), split: p.Radio}
}

// transmit seals a frame, hands it to the driver and returns its airtime.
func (f *Forwarder) transmit(p *port, to linklayer.Addr, fr *frame, start unit.Instant) time.Duration {
	sealed := fr.Seal()
	f.io.Transmit(p.id, to, sealed)
	airtime := p.airtime(to == linklayer.Broadcast).Of(len(sealed))
	p.airFree = start.Add(airtime)
	return airtime
}

func (f *Forwarder) broadcast(p *port, t turn) {
	fr := f.begin(p, 0, t.start, t.end)
	p.seq++
	stamp := Stamp{
		Seq:   p.seq,
		Timed: p.Radio,
		Local: uint32(t.start / unit.Instant(time.Microsecond)),
		Time:  f.snap.Clock.Read(t.start),
		Skew:  f.snap.Clock.Skew,
	}
	var buf [maxStampSize]byte
	if fr.Add(recordStamp, stamp.append(buf[:0])) && p.beacon.packAll(&fr, &f.pool) && p.broadcasts.packAll(&fr, &f.pool) {
		p.advert.packAll(&fr, &f.pool)
	}
	if airtime := f.transmit(p, linklayer.Broadcast, &fr, t.start); t.kind == turnControl && p.crowded() {
		p.useCommonAir(t.start, airtime)
	}
	p.contendAt = 0
}

// advertise broadcasts in this node's own slots. The frame has no stamp, since a
// neighbour that misses it for another link's frame has no fault to count.
func (f *Forwarder) advertise(p *port, t turn) {
	fr := f.begin(p, 0, t.start, t.end)
	if p.advert.packAll(&fr, &f.pool) && t.start.Sub(p.broadcasts.since()) >= statesPatience {
		p.broadcasts.packAll(&fr, &f.pool)
	}
	f.transmit(p, linklayer.Broadcast, &fr, t.start)
}
