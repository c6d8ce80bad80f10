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
	// A sender has only part of the air, so it rests for a multiple of its lateness.
	restFactor  = 3
	longestRest = 80 * time.Millisecond

	// Both records hold 16 bits of this unit.
	overrunUnit = 16 * time.Microsecond
)

func inUnits(t slots.Time) uint16 { return uint16(time.Duration(t) / overrunUnit) }

// markDeparture notes in a frame when it should begin to leave.
func (f *Forwarder) markDeparture(fr *frame, start unit.Instant) {
	var value [2]byte
	binary.BigEndian.PutUint16(value[:], inUnits(f.snap.Clock.Read(start)))
	fr.Add(recordDeparture, value[:])
}

// heardDeparture tells a neighbour if a frame that it began at sent was late.
func (f *Forwarder) heardDeparture(now, sent unit.Instant, q *peer, value []byte) {
	if len(value) < 2 || !q.usable || q.Unscheduled {
		return
	}
	late := int16(inUnits(f.snap.Clock.Read(sent)) - binary.BigEndian.Uint16(value))
	if time.Duration(late)*overrunUnit < overrunLimit || now.Sub(q.toldLate) < f.snap.Timing.Frame() {
		return
	}
	q.toldLate = now
	var body [2]byte
	binary.BigEndian.PutUint16(body[:], uint16(late))
	Message{To: q.id, Type: recordOverrun, Body: body[:]}.apply(now, f)
}

func (f *Forwarder) heardOverrun(now unit.Instant, p *port, value []byte) {
	if len(value) >= 2 && p.Slotted {
		late := time.Duration(binary.BigEndian.Uint16(value)) * overrunUnit
		p.restUntil = max(p.restUntil, now.Add(min(restFactor*late, longestRest)))
	}
}
