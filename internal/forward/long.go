package forward

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// 802.11 carries frames half as long again as Ethernet's, and each frame saved is a
// preamble, a backoff and an acknowledgement. But a driver or a bridge may drop
// them silently. So a busy link tries one that holds nothing. Once one has crossed,
// the port's links send packets in them while their receivers say that they arrive.
const (
	// A receiver says so this often, and a sender stops after so many such times without a word.
	longEcho   = time.Second
	longMisses = 3
	// The wait after a trial grows from the first to the last of these.
	firstTrialGap, lastTrialGap = 250 * time.Millisecond, 5 * time.Minute
	// Two long frames that collide rarely get clear of each other within their retries,
	// so frames stay short for this long after an overrun.
	longCalm = 2 * time.Second
	// leastGain is the growth, in bytes, that is worth a trial.
	leastGain = 200
	// longestFrame is the most that 802.11 carries after its LLC header.
	longestFrame = 2296
)

var filler [longestFrame]byte

// longFrames is what one end of a link knows of frames beyond the port's MTU.
type longFrames struct {
	// misses counts the frames, longEcho apart, since the last answer.
	misses   int
	missedAt unit.Instant
	trialAt  unit.Instant
	trialGap time.Duration

	// told is the length that the other end was told of at toldAt.
	told   int
	toldAt unit.Instant
}

// frameLimit returns the length of the link's longest frame.
func (q *peer) frameLimit(p *port, at unit.Instant) int {
	if q.long.misses > longMisses || p.unsettled(at) {
		return p.MTU
	}
	return max(p.MTU, min(p.provenLength, q.Longest))
}

func (p *port) unsettled(at unit.Instant) bool {
	return p.restUntil != 0 && at < p.restUntil.Add(longCalm)
}

func (q *peer) noteLength(p *port, start unit.Instant, length int) {
	if l := &q.long; length > p.MTU && start.Sub(l.missedAt) >= longEcho {
		l.misses, l.missedAt = l.misses+1, start
	}
}

// tryLong spends a turn on a trial if one is due, and reports whether it did.
func (f *Forwarder) tryLong(p *port, t turn) bool {
	q, l := t.peer, &t.peer.long
	if q.Longest == 0 || t.kind != turnOwn || t.start < l.trialAt || p.unsettled(t.start) || q.urgency() != urgencyBulk {
		return false
	}
	length := min(q.Longest, longestFrame, p.airtime(false).Fit(t.end.Sub(t.start)))
	if length < q.frameLimit(p, t.start)+leastGain || q.backlog() < length || q.Reserved.Has(f.slotAt(t.start)) {
		return false
	}
	l.trialGap = min(max(4*l.trialGap, firstTrialGap), lastTrialGap)
	l.trialAt = t.start.Add(l.trialGap)
	fr := f.beginUpTo(p, q.id.Node, t.start, length)
	fr.Add(recordFiller, filler[:fr.Room()])
	f.transmit(p, q.addr, &fr, t.start)
	return true
}

func (f *Forwarder) slotAt(at unit.Instant) int {
	_, slot := f.snap.Timing.Locate(f.snap.Clock.Read(at))
	return slot
}

// heardLength tells the sender of a long frame that it came.
func (f *Forwarder) heardLength(now unit.Instant, p *port, q *peer, length int) {
	l := &q.long
	if length <= p.MTU || !p.Slotted {
		return
	}
	if p.provenLength = max(p.provenLength, length); length < l.told+leastGain && now.Sub(l.toldAt) < longEcho {
		return
	}
	l.told, l.toldAt = max(l.told, length), now
	var body [2]byte
	binary.BigEndian.PutUint16(body[:], uint16(length))
	Message{To: q.id, Type: recordLongHeard, Body: body[:]}.apply(now, f)
}

func (q *peer) heardLongHeard(p *port, value []byte) {
	if len(value) >= 2 {
		q.long.misses, q.long.trialGap = 0, 0
		p.provenLength = max(p.provenLength, int(binary.BigEndian.Uint16(value)))
	}
}
