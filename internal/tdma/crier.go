package tdma

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// leastGap lies between two adverts, so that a burst of changes makes one.
	leastGap = 8 * time.Millisecond
	// repeats is how often a change is broadcast again, since no one answers it.
	repeats = 2
)

// crier decides when this node's advert goes out, and how.
type crier struct {
	fields  []byte
	changed bool
	repeats int
	// The earliest times for the next advert, the next repeat and the next
	// reminder to those that owe an ack.
	after, repeatAt, remindAt unit.Instant
}

func (c *crier) update(t *Table) {
	if fields := t.own.appendFields(nil, t.self); !bytes.Equal(fields, c.fields) {
		t.own.version++
		c.fields, c.changed = fields, true
	}
}

// Advert returns this node's table, for its neighbours.
func (t *Table) Advert() []byte {
	return append(binary.BigEndian.AppendUint16(nil, t.own.version), t.crier.fields...)
}

// cry sends a change by unicast to the neighbours that this node has slots for,
// where it cannot collide, and by broadcast only if there are others.
func (t *Table) cry(now unit.Instant, out *Output) unit.Instant {
	c, frame := &t.crier, t.timing.Frame()
	unheard := t.Unheard()
	if len(unheard) == 0 {
		c.remindAt = now.Add(3 * frame)
	} else if now >= c.remindAt {
		for _, e := range unheard {
			t.peer(e).owed = true
		}
		c.remindAt = now.Add(3 * frame)
	}
	if now >= c.after {
		t.cryNow(now, out)
	}
	next := unit.Never
	if len(unheard) > 0 {
		next = c.remindAt
	}
	if c.repeats > 0 {
		next = min(next, max(c.repeatAt, c.after))
	}
	for _, p := range t.peers {
		if c.changed || p.owed {
			next = min(next, c.after)
		}
	}
	return next
}

func (t *Table) cryNow(now unit.Instant, out *Output) {
	c, frame := &t.crier, t.timing.Frame()
	gap := leastGap
	if c.changed {
		c.repeats = 0
	}
	for _, p := range t.peers {
		slotted := p.Usable && !t.Link(p.End).Send.Empty()
		if p.Usable && (p.owed || c.changed && slotted) {
			out.Unicast = append(out.Unicast, p.End)
		}
		if slotted {
			gap = frame / 2
		} else if c.changed {
			c.repeats, c.repeatAt = 1+repeats, now
		}
		p.owed = false
	}
	if out.Broadcast = c.repeats > 0 && now >= c.repeatAt; out.Broadcast {
		c.repeats--
		c.repeatAt = now.Add(frame + time.Duration(t.random.Int64N(int64(2*frame))))
	}
	if c.changed = false; out.Broadcast || len(out.Unicast) > 0 {
		c.after = now.Add(gap)
	}
}
