package meshctl

import (
	"cmp"
	"slices"

	"github.com/meshd/meshd/internal/api"
)

// A purpose is what a slot is for.
type purpose struct {
	state          api.SlotState
	from, to, flow string
}

// A use is all the slots of a frame that have one purpose.
type use struct {
	purpose
	slots []int
	mark  byte
}

// A markSet holds the marks that the uses of one state get in turn. Once they
// run out, the last one is shared.
type markSet struct {
	state api.SlotState
	marks string
}

// markSets is in the order of the legend.
var markSets = []markSet{
	{api.SlotControl, "#"},
	{api.SlotReserved, "ABCDEFGHIJKLMNOPQRSTUVWYZ+"},
	{api.SlotHeld, "?"},
	{api.SlotLeased, "abcdefghijklmnopqrstuvw~"},
	{api.SlotTurn, "="},
	{api.SlotBlocked, "x"},
	{api.SlotFree, "."},
}

// unknownMark stands for a state that only a newer meshd knows.
const unknownMark = '*'

func markSetOf(state api.SlotState) int {
	return slices.IndexFunc(markSets, func(m markSet) bool { return m.state == state })
}

// usesOf groups a frame's slots, by state and then by first slot, and marks them.
func usesOf(f api.Frame) []*use {
	var uses []*use
	byPurpose := map[purpose]*use{}
	seen := map[api.SlotState]int{}
	for i, s := range f.Slots {
		p := purpose{s.State, s.From, s.To, s.Flow}
		if byPurpose[p] == nil {
			byPurpose[p] = &use{purpose: p, mark: markFor(s.State, seen[s.State])}
			uses = append(uses, byPurpose[p])
			seen[s.State]++
		}
		byPurpose[p].slots = append(byPurpose[p].slots, i)
	}
	slices.SortStableFunc(uses, func(a, b *use) int { return cmp.Compare(markSetOf(a.state), markSetOf(b.state)) })
	return uses
}

// markFor returns the mark of a state's nth use.
func markFor(state api.SlotState, n int) byte {
	set := markSetOf(state)
	if set < 0 {
		return unknownMark
	}
	marks := markSets[set].marks
	return marks[min(n, len(marks)-1)]
}
