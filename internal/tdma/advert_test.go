package tdma

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"pgregory.net/rapid"
)

// wildAdvert draws a well-formed advert that no Table would send, and may damage it.
func wildAdvert(t *rapid.T, from End, version uint16) []byte {
	set := func() slots.Set {
		return slots.Span(rapid.IntRange(0, slots.MaxSlots).Draw(t, "start"), rapid.IntRange(0, slots.MaxSlots).Draw(t, "end"))
	}
	anyByte := func() byte { return rapid.Byte().Draw(t, "byte") }
	a := advert{serial: anyByte()}
	for range rapid.IntRange(0, 4).Draw(t, "claims") {
		c := claim{link: link{from, end(rapid.IntRange(0, 3).Draw(t, "peer"))}, leased: set(), bid: set(), refused: set(), wealth: price(anyByte())}
		if rapid.Bool().Draw(t, "receiving") {
			c.from, c.to = c.to, c.from
		}
		if rapid.Bool().Draw(t, "staked") {
			c.stakes = []Stake{{Slots: set(), Room: set(), Priority: anyByte(), Held: rapid.Bool().Draw(t, "held")}}
		}
		a.claims = append(a.claims, c)
		a.prices.add(set(), price(anyByte()))
	}
	b := wire.AppendTLV(a.appendClaims(binary.BigEndian.AppendUint16(nil, version), from), tlvPrices, a.prices.append(nil))
	if rapid.Bool().Draw(t, "damaged") {
		b[rapid.IntRange(2, len(b)-1).Draw(t, "at")] = anyByte()
	}
	return b
}

func TestArbitraryAdvertsKeepLeasesInTheDataSlots(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := line(t, 3)
		m.offered[hop(1, 0)], m.offered[hop(1, 2)] = flood, flood
		table := m.tables[1]
		for i := range uint16(10) {
			// Refusing it is as good as taking it.
			_ = table.Heard(end(0), wildAdvert(t, end(0), 1000+i), true)
			m.wake[1] = 0
			m.run(2 * testTiming.Frame())
			a, b := m.sends(hop(1, 0)), m.sends(hop(1, 2))
			if a.Overlaps(b) || !testTiming.Data().Contains(a.Union(b)) || len(table.Picture(nodestate.ID.String)) != testTiming.Slots {
				t.Fatalf("it sends in %v and %v", a, b)
			}
		}
	})
}

func TestOnlyNewerWholeAdvertsCount(t *testing.T) {
	m := line(t, 3)
	m.loss = 1
	speaker, listener := m.tables[1], m.tables[2]
	speaker.own.version = math.MaxUint16 - 1
	m.run(time.Second)
	old, window := speaker.Advert(), slots.Span(10, 14)
	m.book(hop(0, 1), Stake{Slots: window})
	m.run(time.Second)
	newer := speaker.Advert()
	for _, c := range []struct {
		name    string
		body    []byte
		refused bool
		want    slots.Set
	}{
		{"the first", old, false, slots.Set{}},
		{"cut short", newer[:len(newer)-1], true, slots.Set{}},
		{"past the wrap, with an unknown field", wire.AppendTLV(slices.Clone(newer), 200, []byte{1}), false, window},
		{"overtaken", old, false, window},
	} {
		err := listener.Heard(end(1), c.body, false)
		if listener.Step(m.now); (err != nil) != c.refused || listener.Booked() != c.want {
			t.Errorf("%s: error %v, booked %v", c.name, err, listener.Booked())
		}
	}
}
