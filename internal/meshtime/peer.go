package meshtime

import (
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A Reading is what a neighbour's frame says of its clocks.
type Reading struct {
	// At is when the frame began to arrive, on this node's clock.
	At unit.Instant
	// Local is the sender's monotonic clock in microseconds, wrapping.
	Local uint32
	// Time and Skew are the sender's mesh clock.
	Time slots.Time
	Skew float64
}

// An Echo tells a neighbour the lag of its frames, in microseconds, wrapping.
// The lags of the two directions add up to twice the latency between them.
type Echo uint16

// maxLatency bounds the time from a stamp to its reading, airtime aside.
const maxLatency = 5 * time.Millisecond

// firstLatency is the most that is believed after one sample. That grows with the
// square of their number.
const firstLatency = 25 * time.Microsecond

// peer is what is known of one neighbour's clocks.
type peer struct {
	envelope envelope
	latency  time.Duration
	// clock is its mesh time on this node's monotonic clock.
	clock slots.Clock
	// settledAt is when it will have been heard for long enough, since it first
	// was or since it last jumped, for its clock to be trusted either way.
	settledAt unit.Instant
	// apartSince is when it began to disagree; Never while it agrees.
	apartSince unit.Instant
	// offset is how far ahead of this node it was when last heard.
	offset time.Duration
	// oddSince is when its frames began to be odd; Never while they are not.
	oddSince unit.Instant
}

func (p *peer) lag(r Reading) time.Duration {
	// Counting from the last lag undoes the wrapping.
	last := p.envelope.base.lag.Microseconds()
	wrapped := uint32(time.Duration(r.At).Microseconds()) - r.Local
	return time.Duration(last+int64(int32(wrapped-uint32(last)))) * time.Microsecond
}

const (
	// Odd frames are believed once they have kept coming for oddFor, which is
	// longer than reading a socket's backlog takes.
	oddFor = 100 * time.Millisecond
	// An envelope of ripeSamples is not beaten by as much as tooQuick.
	ripeSamples = 16
	tooQuick    = time.Millisecond
)

// odd reports whether a reading is to be passed over for now. One that seems very old
// may have lain in the socket while this process was stopped. One that seems too quick
// may be a long frame that took less air than was thought. Neither lasts, whereas
// all frames are off after a clock has stood still.
func (p *peer) odd(r Reading) bool {
	n, wait := len(p.envelope.samples), p.lag(r)-p.envelope.lag(r.At)
	if stale, quick := n > 0 && wait > suspendGap, n >= ripeSamples && wait < -tooQuick; !stale && !quick {
		p.oddSince = unit.Never
		return false
	}
	p.oddSince = min(p.oddSince, r.At)
	return r.At.Sub(p.oddSince) < oddFor
}

func (p *peer) read(r Reading) {
	lag := p.lag(r)
	first := len(p.envelope.samples) == 0 || p.suspended(r, lag)
	if first {
		p.envelope, p.latency = envelope{}, 0
	} else if quicker := p.envelope.lag(r.At) - lag; quicker > 0 {
		// The latency is half of two lags, of which this one was too long.
		p.latency -= min(quicker/2, max(p.latency, 0))
	}
	p.envelope.add(sample{r.At, lag})

	inFlight := lag - p.envelope.lag(r.At) + p.latency
	clock := slots.Clock{At: r.At, Time: r.Time.Add(inFlight), Skew: r.Skew - p.envelope.drift}
	if first || clock.Time.Sub(p.clock.Read(r.At)).Abs() > jumpGap {
		p.settledAt = r.At.Add(settling)
	}
	p.clock = clock
}

// suspendGap is a wait that no queue explains.
const suspendGap = 2 * time.Second

// suspended reports whether the monotonic clock of one of the two hosts has stood
// still. If that was the neighbour's, its frames seem to have waited. Crediting
// them with that wait after it has caught up would have the two overtake each
// other again and again, so a jump that rests on a wait is not believed.
func (p *peer) suspended(r Reading, lag time.Duration) bool {
	wait := lag - p.envelope.lag(r.At)
	jump := r.Time.Add(wait + p.latency).Sub(p.clock.Read(r.At))
	return wait < -maxLatency || wait > suspendGap || jump > jumpGap && wait > jump/2
}

func (p *peer) echo(now unit.Instant) Echo { return Echo(p.envelope.lag(now).Microseconds()) }

func (p *peer) heardEcho(now unit.Instant, e Echo) {
	latency := time.Duration(int16(e+p.echo(now))) * time.Microsecond / 2
	if latency.Abs() <= maxLatency {
		// The first lags include waits, and too long a latency would put this node
		// ahead, which the whole mesh must then follow.
		n := len(p.envelope.samples)
		p.latency = min(latency, time.Duration(n*n)*firstLatency)
	}
}
