package cells

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

var timing = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}

// chain is radios that each hear only the next, wherever their fixes put them.
// A roll takes a frame to cross a hop.
type chain struct {
	t       rapid.TB
	now     unit.Instant
	tables  []*Table
	fixes   []*nodestate.Fix
	offered []int // bytes a frame
	// had counts each radio's slots.
	had []int
}

func newChain(t rapid.TB, count int, spacing float64) *chain {
	c := &chain{t: t, offered: make([]int, count), had: make([]int, count)}
	for i := range count {
		c.tables = append(c.tables, New(End{Node: nodestate.ID(i + 1)}, timing, radius))
		c.fixes = append(c.fixes, fixAt(float64(i)*spacing, 0))
	}
	for i, table := range c.tables {
		var ends []End
		for _, j := range c.neighbours(i) {
			ends = append(ends, c.tables[j].own.end)
		}
		table.SetPeers(ends)
	}
	return c
}

func (c *chain) neighbours(i int) []int {
	return slices.DeleteFunc([]int{i - 1, i + 1}, func(j int) bool { return j < 0 || j >= len(c.tables) })
}

// run counts anew, and fails if two radios in reach ever have the same slot.
func (c *chain) run(frames int) {
	clear(c.had)
	for range frames {
		rolls, turns := make([][]byte, len(c.tables)), make([]slots.Set, len(c.tables))
		for i, table := range c.tables {
			table.Demand(c.now, forward.Activity{Offered: c.offered[i], Starved: c.offered[i] > 0})
			table.Step(c.now, Input{Fix: c.fixes[i], Rate: 6 * unit.Mbit})
			rolls[i], turns[i] = table.Roll(), table.turns.In(slots.Time(c.now), timing)
			c.had[i] += turns[i].Len()
			if slices.ContainsFunc(turns[max(i-reach, 0):i], turns[i].Overlaps) {
				c.t.Fatalf("at %v radio %d shares a slot: %v", c.now, i, turns)
			}
		}
		for i, table := range c.tables {
			for _, j := range c.neighbours(i) {
				if err := table.Heard(c.tables[j].own.end, rolls[j]); err != nil {
					c.t.Fatalf("%v", err)
				}
			}
		}
		c.now = c.now.Add(timing.Frame())
	}
}

func TestRadiosInReachNeverShareATurn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChain(t, rapid.IntRange(2, 8).Draw(t, "radios"), rapid.Float64Range(0, 600).Draw(t, "spacing"))
		for range 12 {
			i := rapid.IntRange(0, len(c.tables)-1).Draw(t, "radio")
			c.offered[i] = rapid.IntRange(0, 20000).Draw(t, "offered")
			if rapid.Bool().Draw(t, "moves") {
				c.fixes[i] = rapid.SampledFrom([]*nodestate.Fix{nil, fixAt(0, 0), fixAt(100, 0), fixAt(520, 0)}).Draw(t, "fix")
			}
			c.run(rapid.IntRange(1, 30).Draw(t, "frames"))
		}
	})
}

func TestMembersOfACellTakeItsTurnByRank(t *testing.T) {
	c := newChain(t, 3, 10)
	c.run(50)
	var winners []int
	for round := range uint64(6) {
		for i, table := range c.tables {
			if table.winner(round*numbers) == table.own.end {
				winners = append(winners, i)
			}
		}
	}
	if !slices.Equal(winners, []int{0, 1, 2, 0, 1, 2}) {
		t.Errorf("the cell's turns go to %v", winners)
	}
}

func TestALoneSenderGetsTheTurnsOfEmptyCells(t *testing.T) {
	const frames = 200
	c := newChain(t, 3, 100)
	c.offered[0] = 20000
	c.run(50)
	c.run(frames)
	if all := frames * timing.Data().Len(); c.had[0]+c.had[1]+c.had[2] != all || c.had[0] < all*9/10 || min(c.had[1], c.had[2]) == 0 {
		t.Errorf("of %d slots the radios had %v", all, c.had)
	}
	c.offered[0] = 0
	if c.run(50); !c.tables[2].Calm() {
		t.Error("the virtual IDs outlast the traffic")
	}
}

func TestLotsFollowVirtualIDs(t *testing.T) {
	const turns = 20000
	ids, wins := []uint8{4, 12, 24}, make([]float64, 3)
	for turn := range uint64(turns) {
		lots := []uint64{lot(turn, 0, 0, ids[0]), lot(turn, 0, 1, ids[1]), lot(turn, 7, 0, ids[2])}
		wins[slices.Index(lots, slices.Max(lots))]++
	}
	for i, n := range ids {
		if math.Abs(wins[i]/turns-float64(n)/40) > 0.01 {
			t.Errorf("%d of 40 IDs win %.0f of %d turns", n, wins[i], turns)
		}
	}
}

func TestANewcomerWaitsUntilItIsListed(t *testing.T) {
	c := newChain(t, 1, 0)
	c.offered[0] = 20000
	if c.run(100); c.had[0] != 0 {
		t.Errorf("a radio that no one knows had %d slots", c.had[0])
	}
}

func TestTheSeatOfARadioThatHasGoneIsForgotten(t *testing.T) {
	c := newChain(t, 4, 10)
	c.run(20)
	c.tables = c.tables[:3]
	c.tables[2].SetPeers([]End{c.tables[1].own.end})
	c.run(20)
	for i, table := range c.tables {
		if got := table.Describe().Members; got != 3 {
			t.Errorf("radio %d counts %d members", i, got)
		}
	}
}

func TestACellOutlastsABounceWithoutAFix(t *testing.T) {
	c := newChain(t, 1, 0)
	c.run(1)
	last := c.tables[0]
	c.tables[0], c.fixes[0] = New(last.own.end, timing, radius), nil
	c.tables[0].Succeed(last)
	if c.run(1); *c.tables[0].Describe() != *last.Describe() {
		t.Errorf("%+v has become %+v", last.Describe(), c.tables[0].Describe())
	}
}

func TestDamagedAndOvertakenRollsChangeNothing(t *testing.T) {
	c := newChain(t, 2, 100)
	c.run(1)
	table, from, old := c.tables[0], c.tables[1].own.end, c.tables[1].Roll()
	c.run(20)
	before := table.peers[0].roll
	later := func(e entry) []byte { return roll{before.version + 1, []entry{e}}.append(nil) }
	for _, body := range [][]byte{nil, later(table.own)[:9], later(entry{}), later(entry{seat: seat{members: 1}, hops: reach})} {
		if table.Heard(from, body) == nil {
			t.Errorf("% x is taken for a roll", body)
		}
	}
	if err := table.Heard(from, old); err != nil || !slices.Equal(table.peers[0].roll.entries, before.entries) {
		t.Errorf("the roll is now %v (%v)", table.peers[0].roll, err)
	}
}
