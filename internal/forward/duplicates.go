package forward

import (
	"maps"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// duplicateWindow is how many of an origin's latest numbers are told apart.
	duplicateWindow = 8192
	// originLife is far longer than any copy of a packet stays in the mesh.
	originLife = time.Minute
	maxOrigins = 4096
)

// duplicates remembers which packets of groups have been here. The zero value is empty.
type duplicates struct {
	origins map[nodestate.ID]*numbers
	sweepAt unit.Instant
}

// numbers is a window that slides over one origin's packets.
type numbers struct {
	heard  unit.Instant
	newest uint32
	seen   [duplicateWindow / 64]uint64
}

// expire forgets the origins that have fallen silent.
func (d *duplicates) expire(now unit.Instant) {
	if now >= d.sweepAt {
		maps.DeleteFunc(d.origins, func(_ nodestate.ID, n *numbers) bool { return now.Sub(n.heard) > originLife })
		d.sweepAt = now.Add(originLife / 4)
	}
}

// fresh notes a packet, and reports whether it is sure to be the first copy.
func (d *duplicates) fresh(now unit.Instant, origin nodestate.ID, number uint32) bool {
	d.expire(now)
	n := d.origins[origin]
	if n == nil {
		if len(d.origins) >= maxOrigins {
			return false
		}
		if d.origins == nil {
			d.origins = make(map[nodestate.ID]*numbers)
		}
		n = &numbers{newest: number}
		d.origins[origin] = n
	}
	n.heard = now
	return n.add(number)
}

func (n *numbers) add(number uint32) bool {
	switch ahead := int32(number - n.newest); {
	case ahead <= -duplicateWindow:
		return false
	case ahead >= duplicateWindow:
		n.newest = number
		clear(n.seen[:])
	case ahead > 0:
		for n.newest != number {
			n.newest++
			word, bit := n.place(n.newest)
			*word &^= bit
		}
	}
	word, bit := n.place(number)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}

func (n *numbers) place(number uint32) (word *uint64, bit uint64) {
	return &n.seen[number%duplicateWindow/64], 1 << (number % 64)
}
