package slots

import (
	"math/rand/v2"
	"slices"
)

const (
	// movesPerLink bounds one attempt, so that a short path gives up early.
	movesPerLink = 1000
	// longestBan is the most moves for which a link may not retake a lost slot.
	longestBan = 16
	// One move in kickOdds ignores its cost, to get off a plateau.
	kickOdds = 16
	// moveWork is what a move costs beside its visits to rivals.
	moveWork = 16
)

// A swapper is a tabu search over allocations without conflicts. A link that is
// short takes the slot that the fewest rivals have, and they become short in turn.
type swapper struct {
	graph
	random *rand.Rand
	work   int

	got    []Set
	short  []int // one entry for each slot that a link lacks
	banned []Set
	// expiring lists bans by the move, modulo longestBan, that lifts them.
	expiring [longestBan][]ban
}

type ban struct{ link, slot int }

func newSwapper(g graph) swapper {
	// The seed is fixed: equal paths must get equal slots.
	return swapper{graph: g, random: rand.New(rand.NewPCG(0, 0))}
}

// fill tries to bring every link from start, where none has more, up to its need.
func (s *swapper) fill(start []Set, need []int) ([]Set, bool) {
	s.got, s.short = slices.Clone(start), nil
	s.banned, s.expiring = make([]Set, len(need)), [longestBan][]ban{}
	for i, n := range need {
		for range n - start[i].Len() {
			s.short = append(s.short, i)
		}
	}
	for move := 0; len(s.short) > 0; move++ {
		if move == movesPerLink*len(need) || s.work > swapWork {
			return nil, false
		}
		s.lift(move)
		s.move(move)
	}
	return s.got, true
}

func (s *swapper) lift(move int) {
	due := &s.expiring[move%longestBan]
	for _, b := range *due {
		s.banned[b.link] = s.banned[b.link].Minus(only(b.slot))
	}
	*due = (*due)[:0]
}

func (s *swapper) move(move int) {
	at := s.random.IntN(len(s.short))
	link := s.short[at]
	s.work += moveWork + len(s.rivals[link])
	choices := s.choices(link)
	if choices.Empty() {
		return
	}
	slot := choices.Minus(choices.lowest(s.random.IntN(choices.Len()))).first()
	s.got[link] = s.got[link].Union(only(slot))
	s.short = slices.Delete(s.short, at, at+1)
	for _, j := range s.rivals[link] {
		if s.got[j].Has(slot) {
			s.got[j], s.banned[j] = s.got[j].Minus(only(slot)), s.banned[j].Union(only(slot))
			s.short = append(s.short, j)
			due := &s.expiring[(move+1+s.random.IntN(longestBan))%longestBan]
			*due = append(*due, ban{j, slot})
		}
	}
}

// choices returns the slots that a link may take with the least harm.
func (s *swapper) choices(link int) Set {
	var once, twice Set
	for _, j := range s.rivals[link] {
		once, twice = once.Union(s.got[j]), twice.Union(once.Intersect(s.got[j]))
	}
	wanted := s.open[link].Minus(s.got[link])
	if free := wanted.Minus(once); !free.Empty() {
		return free
	}
	wanted = wanted.Minus(s.banned[link])
	// Kicks thin out as more is lacking, or they would undo more than is mended.
	if s.random.IntN(kickOdds*len(s.short)*len(s.short)) == 0 {
		return wanted
	}
	return wanted.Minus(twice)
}
