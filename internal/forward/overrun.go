package forward

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// Pacing by estimated airtime cannot see retries. After a collision a busy
// sender's driver would stay behind, and so in other links' slots, for as long
// as it is fed. So full frames say when they should have left, a receiver that
// gets one late says so, and the sender rests until its driver has drained.
const (
	// overrunLimit is more lateness than backoffs and wake-ups explain.
	overrunLimit = 2500 * time.Microsecond
	// Without slots some waiting is normal, and the same reports keep the queue
	// here, where it is fair, and out of the driver.
	contendedLimit = 15 * time.Millisecond
	// A sender has only part of the air, so it rests for a multiple of its lateness.
	restFactor  = 3
	longestRest = 80 * time.Millisecond
	// From this lateness on, reserved packets wait too. They would all miss their
	// slots, and on a full mesh their collisions would keep every driver behind.
	cloggedLimit = 12 * time.Millisecond

	// Both records hold 16 bits of this unit.
	overrunUnit   = 16 * time.Microsecond
	departureSize = 4
)

func inUnits(t slots.Time) uint16 { return uint16(time.Duration(t) / overrunUnit) }

// markDeparture notes in a frame when it should begin to leave.
func (f *Forwarder) markDeparture(fr *frame, q *peer, start unit.Instant) {
	if q.marked == start {
		return
	}
	q.marked = start
	var value [2]byte
	binary.BigEndian.PutUint16(value[:], inUnits(f.snap.Clock.Read(start)))
	fr.Add(recordDeparture, value[:])
}

// heardDeparture returns how late a frame was that began to arrive at sent, and
// tells its sender if that is too late.
func (f *Forwarder) heardDeparture(now, sent unit.Instant, p *port, q *peer, value []byte) (time.Duration, bool) {
	if len(value) < 2 || !q.usable || q.Unscheduled {
		return 0, false
	}
	units := max(int16(inUnits(f.snap.Clock.Read(sent))-binary.BigEndian.Uint16(value)), 0)
	late := time.Duration(units) * overrunUnit
	limit := overrunLimit
	if !p.Slotted {
		limit = contendedLimit
	}
	if late >= limit && now.Sub(q.toldLate) >= f.snap.Timing.Frame() {
		q.toldLate = now
		var body [2]byte
		binary.BigEndian.PutUint16(body[:], uint16(units))
		Message{To: q.id, Type: recordOverrun, Body: body[:]}.apply(now, f)
	}
	return late, true
}

func (f *Forwarder) heardOverrun(now unit.Instant, p *port, value []byte) {
	if len(value) >= 2 && p.Radio {
		late := time.Duration(binary.BigEndian.Uint16(value)) * overrunUnit
		p.restUntil = max(p.restUntil, now.Add(min(restFactor*late, longestRest)))
		if p.Slotted && late >= cloggedLimit {
			p.cloggedUntil = max(p.cloggedUntil, now.Add(min(late, longestRest)))
		}
	}
}
