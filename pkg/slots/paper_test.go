package slots_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// Table I of Zhu and Corson, "QoS routing for mobile ad hoc networks": the mean
// bandwidth of ten hops with 40 slots, by the mean number of open slots a link.
var tableI = []struct{ open, forward, bound float64 }{
	{4, 1.30, 1.40}, {8, 3.48, 3.91}, {12, 5.74, 6.80}, {16, 7.17, 8.87}, {20, 8.39, 10.29},
	{24, 9.59, 11.42}, {28, 10.36, 12.06}, {32, 11.15, 12.71}, {36, 11.96, 13.00}, {40, 13, 13},
}

// A sample is a list of trials' results.
type sample []int

// mean returns the mean and its standard error.
func (s sample) mean() (mean, stderr float64) {
	var sum, squares float64
	for _, x := range s {
		sum, squares = sum+float64(x), squares+float64(x*x)
	}
	n := float64(len(s))
	mean = sum / n
	return mean, math.Sqrt((squares/n - mean*mean) / (n - 1))
}

// near reports whether the mean is within 5% of want, give or take two standard
// errors. In the first row the true means are just under 5% below the paper's,
// whose 100 trials have a standard error of about 6% there.
func (s sample) near(want float64) bool {
	mean, stderr := s.mean()
	return math.Abs(mean-want) <= 0.05*want+2*stderr
}

func tablePath(r *rand.Rand, open float64) slots.Path {
	const hops, frame = 10, 40
	return randomPath(r, line(hops, false), frame, open/frame)
}

func TestForwardAndBoundReproduceTableI(t *testing.T) {
	for _, row := range tableI {
		r := rand.New(rand.NewPCG(1, uint64(row.open)))
		var forward, bound sample
		for range 2000 {
			p := tablePath(r, row.open)
			forward, bound = append(forward, width(t, p, p.Forward())), append(bound, p.UpperBound())
		}
		f, _ := forward.mean()
		b, _ := bound.mean()
		t.Logf("open %2.0f: forward %5.2f (paper %5.2f), bound %5.2f (paper %5.2f)", row.open, f, row.forward, b, row.bound)
		if !forward.near(row.forward) || !bound.near(row.bound) {
			t.Errorf("open %.0f: too far from the paper", row.open)
		}
	}
}

func TestAllocateClosesMostOfTheGapInTableI(t *testing.T) {
	var gained, gap int
	for _, row := range tableI {
		r := rand.New(rand.NewPCG(1, uint64(row.open)))
		for range 30 {
			p := tablePath(r, row.open)
			forward := width(t, p, p.Forward())
			gained, gap = gained+width(t, p, p.Allocate())-forward, gap+p.UpperBound()-forward
		}
	}
	if 3*gained < 2*gap {
		t.Errorf("gained %d of the %d slots between the forward algorithm and the bound", gained, gap)
	}
}

// pairWidth and tripleWidth give the sizes of the sets that the two- and
// three-link steps in the paper's appendix return.
func pairWidth(a, b slots.Set) int { return min(a.Len(), b.Len(), a.Union(b).Len()/2) }

func tripleWidth(older, old, next slots.Set) int {
	switch {
	case next.Minus(old).Minus(older).Len() >= old.Len():
		return old.Len()
	case older.Minus(next).Len() >= pairWidth(old, next):
		return pairWidth(old, next)
	case old.Minus(next).Len() >= pairWidth(older, next):
		return pairWidth(older, next)
	}
	return older.Union(old).Union(next).Len() / 3
}

func TestForwardTakesThePapersSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := slots.Path{Rule: drawRule(t), Hears: inLine}
		var before []slots.Set
		for i := range 8 {
			open := drawOpen(t, 24)
			p.Links, p.Open = line(i+1, false), append(p.Open, open)
			want := open.Len()
			if i == 1 {
				want = pairWidth(before[0], open)
			} else if i > 1 {
				want = tripleWidth(before[i-2], before[i-1], open)
			}
			before = p.Forward()
			checkSlots(t, p, before, alike(p, want))
		}
	})
}

func TestBoundIsTheWorstStretchOfThreeLinks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := slots.Path{Links: line(6, false), Rule: drawRule(t), Hears: inLine}
		for range p.Links {
			p.Open = append(p.Open, drawOpen(t, 12))
		}
		want := slots.MaxSlots
		for i := range len(p.Links) - 2 {
			want = min(want, optimum(slots.Path{Links: p.Links[i : i+3], Open: p.Open[i : i+3], Rule: p.Rule, Hears: inLine}))
		}
		if got := p.UpperBound(); got != want {
			t.Fatalf("bound %d, want %d", got, want)
		}
	})
}
