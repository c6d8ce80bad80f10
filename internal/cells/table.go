package cells

import (
	"math"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A seat is given this long to reach all of its rivals. In a crowd those that
	// pass it on have fewer turns.
	quickNews   = 200 * time.Millisecond
	crowdedNews = 400 * time.Millisecond
	// rollGap lies between two broadcasts of the roll, so that a burst of news makes one.
	rollGap = 60 * time.Millisecond
	// copies is how often news is broadcast, since no one answers it.
	copies = 2
	// With more neighbours than crowd, the signalling that proves links would
	// collide in free slots and undo them, so it is given turns.
	crowd = 8
)

type peer struct {
	end   End
	roll  roll
	known bool // whether roll came from it
}

// formerSeat is one that this radio has left, and that others may still go by.
type formerSeat struct {
	seat
	until unit.Instant
}

// A Table holds the turns of one radio. Call Step after any change.
type Table struct {
	timing slots.Timing
	home   home
	load   load
	peers  []*peer
	// stale is set when rivals no longer follows from the peers' rolls.
	stale bool

	own    entry
	former []formerSeat
	rivals []entry
	// admitted is set while a neighbour lists this radio.
	admitted bool
	turns    *forward.Turns
	// winners has the radio that is likely to send in each turn of that plan.
	winners []End
	// hasteUntil is when a flow's setup stops earning virtual IDs.
	hasteUntil unit.Instant

	roll      roll
	owed      int // broadcasts of the roll
	rollAfter unit.Instant
}

// New returns the Table of a radio that has heard no one. The radius of a cell is
// in metres, and must be positive.
func New(self End, timing slots.Timing, radius float64) *Table {
	return &Table{timing: timing, home: home{radius: radius}, own: entry{seat: seat{end: self, members: 1}}, turns: new(forward.Turns)}
}

// Succeed has a new Table go on with the cell and the versions of the radio's last one, if any.
func (t *Table) Succeed(last *Table) {
	if last != nil {
		t.home, t.own.version, t.roll.version = last.home, last.own.version, last.roll.version
	}
}

// SetPeers says who is heard. The rolls of all others are forgotten.
func (t *Table) SetPeers(ends []End) {
	if slices.EqualFunc(ends, t.peers, func(e End, p *peer) bool { return e == p.end }) {
		return
	}
	next := make([]*peer, len(ends))
	for i, e := range ends {
		if next[i] = t.peer(e); next[i] == nil {
			next[i] = &peer{end: e}
		}
	}
	t.peers, t.stale = next, true
}

func (t *Table) peer(e End) *peer {
	if i := slices.IndexFunc(t.peers, func(p *peer) bool { return p.end == e }); i >= 0 {
		return t.peers[i]
	}
	return nil
}

// Roll returns the seats that this radio passes on to its neighbours.
func (t *Table) Roll() []byte { return t.roll.append(nil) }

// Heard takes a neighbour's Roll.
func (t *Table) Heard(from End, body []byte) error {
	r, err := parseRoll(body)
	if p := t.peer(from); err == nil && p != nil && (!p.known || int16(r.version-p.roll.version) > 0) {
		p.roll, p.known, t.stale = r, true, true
	}
	return err
}

// Demand takes the report on one link's best effort.
func (t *Table) Demand(now unit.Instant, a forward.Activity) { t.load.add(now, a, t.timing.Frame()) }

// Input is what a Step goes by.
type Input struct {
	Clock slots.Clock
	// Fix is nil while the position is unknown.
	Fix  *nodestate.Fix
	Rate unit.Rate
	// Unsettled is set while a link to a neighbour is being proved.
	Unsettled bool
}

// Output is what a Step asks for.
type Output struct {
	// Changed is set if Turns or Calm may give another answer.
	Changed bool
	// Broadcast is set if the Roll is to be broadcast.
	Broadcast bool
}

// Step does what is due, and returns when to call it again.
func (t *Table) Step(now unit.Instant, in Input) (out Output, next unit.Instant) {
	t.home.follow(now, in.Fix)
	if in.Unsettled && t.crowded() {
		t.load.insist(now)
	}
	out.Changed = t.takeStock(now)
	out.Changed = t.takeSeat(now, t.load.review(now, in.Rate, t.hasteIDs(now))) || out.Changed
	if out.Changed {
		t.updateRoll()
	}
	frame, _ := t.timing.Locate(in.Clock.Read(now))
	half := planFrames / 2 * t.timing.Frame()
	if out.Changed || frame < t.turns.First || frame.Sub(t.turns.First) >= half {
		t.turns, out.Changed = t.plan(frame), true
	}
	next = in.Clock.When(t.turns.First.Add(half))
	for _, f := range t.former {
		next = min(next, f.until)
	}
	if t.owed > 0 && now >= t.rollAfter {
		out.Broadcast, t.owed, t.rollAfter = true, t.owed-1, now.Add(rollGap)
	}
	if t.owed > 0 {
		next = min(next, t.rollAfter)
	}
	return out, next
}

// takeStock finds the rivals in the neighbours' rolls, and reports any change.
func (t *Table) takeStock(now unit.Instant) bool {
	if !t.stale {
		return false
	}
	known := gather(t.peers)
	all := len(known)
	rivals := slices.DeleteFunc(known, func(e entry) bool { return e.end == t.own.end })
	admitted := len(rivals) < all
	if admitted && !t.admitted {
		// Those further away have yet to hear of it. A seat without a rank claims nothing.
		t.former = append(t.former, formerSeat{seat{rank: 1, members: 1}, t.newsDue(now)})
	}
	changed := admitted != t.admitted || !slices.Equal(rivals, t.rivals)
	t.rivals, t.admitted, t.stale = rivals, admitted, false
	return changed
}

// takeSeat brings this radio's seat up to date, and reports any change.
func (t *Table) takeSeat(now unit.Instant, ids uint8) bool {
	s := seat{end: t.own.end, cell: t.home.label(t.own.end.Node), members: 1, ids: ids}
	for _, r := range t.rivals {
		if r.cell == s.cell && s.members < math.MaxUint8 {
			if s.members++; compareEnds(r.end, s.end) < 0 {
				s.rank++
			}
		}
	}
	before := len(t.former)
	t.former = slices.DeleteFunc(t.former, func(f formerSeat) bool { return now >= f.until })
	if s == t.own.seat && len(t.roll.entries) > 0 {
		return len(t.former) != before
	}
	t.former = append(t.former, formerSeat{t.own.seat, t.newsDue(now)})
	t.own.seat = s
	t.own.version++
	return true
}

func (t *Table) newsDue(now unit.Instant) unit.Instant {
	if t.crowded() {
		return now.Add(crowdedNews)
	}
	return now.Add(quickNews)
}

func (t *Table) updateRoll() {
	entries := []entry{t.own}
	for _, r := range t.rivals {
		if r.hops < reach {
			entries = append(entries, r)
		}
	}
	if !slices.Equal(entries, t.roll.entries) {
		if t.roll = (roll{t.roll.version + 1, entries}); len(t.peers) > 0 {
			t.owed = copies
		}
	}
}
