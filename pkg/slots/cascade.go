package slots

import (
	"cmp"
	"slices"
)

// A Window is the stretch of each period in which a link sends for a flow.
// Packets that are there at its start have left by its end.
type Window struct {
	// Period is the number of slots from one window to the next. It divides
	// the frame, and a window never wraps around it.
	Period     int
	Start, Len int
}

// Head returns the first n slots of each repeat of w in a frame of so many slots.
func (w Window) Head(n, frame int) Set {
	var s Set
	for at := w.Start; w.Period > 0 && at < frame; at += w.Period {
		s = s.Union(Span(at, at+n))
	}
	return s
}

// Set returns all slots of w in a frame of so many slots.
func (w Window) Set(frame int) Set { return w.Head(w.Len, frame) }

// A Choice is a window and the number of slots that choosing it uses up.
type Choice struct {
	Window
	Cost int
}

// A Hop is one link of a path, as the cascade sees it.
type Hop struct {
	Link Link
	// Open holds the slots in which a new window may lie.
	Open Set
	// Len and Cost describe a new window; a Len of zero allows none.
	Len, Cost int
	// Shared lists the link's windows that have room for the flow.
	Shared []Choice
	// Lead marks a hop at which packets arrive at any time, not from the hop
	// before it. The first hop of a direction always leads.
	Lead bool
}

// A Cascade asks for one window a hop, so that each opens soon after the one
// before it has closed.
type Cascade struct {
	// Frame and Period are numbers of slots; Period divides Frame.
	Frame, Period int
	// Directions holds the hops of each direction, in the order of travel.
	Directions [][]Hop
	// Limits holds, for each direction, the most slots that a packet may take.
	Limits []int
	// Gap is the least number of slots between a window and the next hop's.
	Gap   int
	Rule  Rule
	Hears func(x, y int) bool
	// Accept, if set, may turn down a placement, given as in Placement.Windows.
	Accept func(windows [][]Window) bool
}

// A Placement is a solved Cascade.
type Placement struct {
	// Windows has one window for each hop of each direction.
	Windows [][]Window
	// Delays holds the most slots that a packet takes in each direction,
	// counting a whole period's wait at each leading hop.
	Delays []int
	// Cost is the sum of the chosen windows' costs.
	Cost int
}

// searchSteps bounds the work of one search. On long paths the result is the
// best that was met.
const searchSteps = 20000

// Solve returns the cheapest placement that it finds and, among those, the
// quickest. No two conflicting hops share a slot in it. So as not to splinter
// the open slots, it tries windows that touch nothing only before giving up.
func (c Cascade) Solve() (Placement, bool) {
	if c.Period <= 0 || len(c.Directions) == 0 || len(c.Limits) < len(c.Directions) {
		return Placement{}, false
	}
	s := search{Cascade: c, delays: make([]int, len(c.Directions))}
	for d, hops := range c.Directions {
		for i, h := range hops {
			h.Lead = h.Lead || i == 0
			s.hops = append(s.hops, step{Hop: h, direction: d, open: c.fold(h.Open)})
		}
	}
	if !s.prepare() {
		return Placement{}, false
	}
	s.place(0, 0)
	if !s.found {
		s.anywhere = true
		s.place(0, 0)
	}
	return s.best, s.found
}

// fold returns the slots of the first period that are open in every period.
func (c Cascade) fold(open Set) Set {
	folded := Span(0, c.Period)
	for i := range Span(0, c.Frame).Minus(open).All() {
		folded = folded.Minus(Of(i % c.Period))
	}
	return folded
}

type step struct {
	Hop
	direction int
	open      Set
	rivals    []int // earlier steps that conflict with this one
	// The least that this step and those after it add: to the cost, and to
	// this direction's delay.
	leastCost, leastDelay int
	chosen                Window
	// options is the last list made for the hop, whose room the next one takes.
	options []Choice
}

// search is a depth-first branch and bound over the hops.
type search struct {
	Cascade
	hops   []step
	delays []int
	steps  int
	best   Placement
	found  bool
	// anywhere lets a new window start in any open slot.
	anywhere bool
}

// prepare works out rivals and lower bounds. It is false if a hop has no window.
func (s *search) prepare() bool {
	for i := len(s.hops) - 1; i >= 0; i-- {
		h := &s.hops[i]
		options := s.options(h, Set{}, 0)
		if len(options) == 0 {
			return false
		}
		h.leastCost, h.leastDelay = options[0].Cost, MaxSlots
		for _, o := range options {
			h.leastDelay = min(h.leastDelay, o.Len)
		}
		if h.Lead {
			h.leastDelay += s.Period
		} else {
			h.leastDelay += s.Gap
		}
		if i+1 < len(s.hops) {
			next := &s.hops[i+1]
			h.leastCost += next.leastCost
			if next.direction == h.direction {
				h.leastDelay += next.leastDelay
			}
		}
		for j := range i {
			if s.Rule.Conflict(h.Link, s.hops[j].Link, s.Hears) {
				h.rivals = append(h.rivals, j)
			}
		}
	}
	return true
}

func (s *search) place(i, cost int) {
	if i == len(s.hops) {
		s.record(cost)
		return
	}
	h := &s.hops[i]
	before := s.delays[h.direction]
	if s.steps++; s.steps > searchSteps || s.hopeless(h, cost) {
		return
	}
	var taken Set
	for _, j := range h.rivals {
		w := s.hops[j].chosen
		taken = taken.Union(Span(w.Start, w.Start+w.Len))
	}
	ready := 0
	if !h.Lead {
		w := s.hops[i-1].chosen
		ready = (w.Start + w.Len + s.Gap) % s.Period
	}
	for _, o := range s.options(h, taken, ready) {
		wait := s.Period
		if !h.Lead {
			wait = s.Gap + s.ahead(ready, o.Start)
		}
		h.chosen, s.delays[h.direction] = o.Window, before+wait+o.Len
		if s.delays[h.direction] <= s.Limits[h.direction] {
			s.place(i+1, cost+o.Cost)
		}
	}
	s.delays[h.direction] = before
}

// hopeless reports whether no way to go on from h can be kept.
func (s *search) hopeless(h *step, cost int) bool {
	delay := s.delays[h.direction] + h.leastDelay
	return delay > s.Limits[h.direction] ||
		!s.improves(cost+h.leastCost, max(delay, slices.Max(s.delays)))
}

func (s *search) improves(cost, delay int) bool {
	return !s.found || cost < s.best.Cost ||
		cost == s.best.Cost && delay < slices.Max(s.best.Delays)
}

// ahead returns the slots from one place in the period to another.
func (s *search) ahead(from, to int) int { return (to - from + s.Period) % s.Period }

// options lists the windows worth trying, the cheapest and soonest first. A new
// window touches something: the hop before it or either end of an open run. It
// may also leave room for just one more, which the opposite direction can use.
func (s *search) options(h *step, taken Set, ready int) []Choice {
	options := h.options[:0]
	for _, o := range h.Shared {
		if o.Period == s.Period && !taken.Overlaps(Span(o.Start, o.Start+o.Len)) {
			options = append(options, o)
		}
	}
	for r := range h.open.Minus(taken).Runs() {
		if s.anywhere {
			for start := r.Start; h.Len > 0 && start+h.Len <= r.End; start++ {
				options = append(options, Choice{Window{s.Period, start, h.Len}, h.Cost})
				s.steps++ // long lists are work too
			}
			continue
		}
		for _, start := range [...]int{r.Start, ready, r.Start + h.Len, r.End - h.Len} {
			o := Choice{Window{s.Period, start, h.Len}, h.Cost}
			if h.Len > 0 && start >= r.Start && start+h.Len <= r.End && !slices.Contains(options, o) {
				options = append(options, o)
			}
		}
	}
	slices.SortStableFunc(options, func(a, b Choice) int {
		return cmp.Or(a.Cost-b.Cost, s.ahead(ready, a.Start)-s.ahead(ready, b.Start))
	})
	h.options = options
	return options
}

func (s *search) record(cost int) {
	if !s.improves(cost, slices.Max(s.delays)) {
		return
	}
	windows := make([][]Window, len(s.Directions))
	for _, h := range s.hops {
		windows[h.direction] = append(windows[h.direction], h.chosen)
	}
	if s.Accept == nil || s.Accept(windows) {
		s.best, s.found = Placement{Windows: windows, Delays: slices.Clone(s.delays), Cost: cost}, true
	}
}
