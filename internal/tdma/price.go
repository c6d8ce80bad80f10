package tdma

import (
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/slots"
)

// A price says what it takes to get a slot near one node. Between free and
// booked it is the wealth of the slot's poorest leaseholder.
type price uint8

const (
	free   price = 0
	booked price = 255
)

// prices is a node's summary of its surroundings, for the other ends of its links.
type prices [slots.MaxSlots]price

// with returns the price of a slot to which both p and q apply.
func (p price) with(q price) price {
	if p == free || q == free || p == booked || q == booked {
		return max(p, q)
	}
	return min(p, q)
}

func (ps *prices) add(set slots.Set, p price) {
	for i := range set.All() {
		ps[i] = ps[i].with(p)
	}
}

func (ps *prices) merge(other *prices) {
	for i := range ps {
		ps[i] = ps[i].with(other[i])
	}
}

// where returns the slots that have exactly one price.
func (ps *prices) where(p price) slots.Set {
	var set slots.Set
	for i := 0; i < len(ps); {
		end := ps.runEnd(i)
		if ps[i] == p {
			set = set.Union(slots.Span(i, end))
		}
		i = end
	}
	return set
}

func (ps *prices) runEnd(start int) int {
	end := start + 1
	for end < len(ps) && ps[end] == ps[start] {
		end++
	}
	return end
}

// append writes the length and the price of each run, up to the last one taken.
func (ps *prices) append(b []byte) []byte {
	for i := 0; i < len(ps); {
		end := ps.runEnd(i)
		if end < len(ps) || ps[i] != free {
			b = append(b, byte(end-i), byte(ps[i]))
		}
		i = end
	}
	return b
}

func (ps *prices) read(r *wire.Reader) {
	for i := 0; r.Len() > 0; {
		n, p := int(r.U8()), price(r.U8())
		if i+n > len(ps) {
			r.Fail()
			return
		}
		for end := i + n; i < end; i++ {
			ps[i] = p
		}
	}
}
