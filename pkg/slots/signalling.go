package slots

import (
	"fmt"
	"math"
	"slices"
)

// The largest problem that DesignSignalling takes. Its work doubles with each phase.
const (
	maxPhases     = 12
	maxContenders = 1000
)

// Signalling resolves a contention in phases. It holds, for each phase, the
// probability that a contender signals. One that keeps silent and hears a
// signal drops out.
type Signalling []float64

// DesignSignalling returns the phases that most often leave one survivor among
// so many contenders, and do no worse among fewer. The problem is that of Stine
// and de Veciana, "A Paradigm for Quality-of-Service in Wireless Ad Hoc Networks
// Using Synchronous Signaling and Node States", appendix A. They try every
// combination from a list of values; this is a local search.
func DesignSignalling(phases, contenders int) (Signalling, error) {
	switch {
	case phases < 1 || phases > maxPhases:
		return nil, fmt.Errorf("a design has 1 to %d phases, not %d", maxPhases, phases)
	case contenders < 2 || contenders > maxContenders:
		return nil, fmt.Errorf("a design is for 2 to %d contenders, not %d", maxContenders, contenders)
	}
	s := Signalling(slices.Repeat([]float64{evenOdds}, phases))
	// The worst case has corners at which a search sticks, so it is approached
	// through ever sharper norms.
	for _, sharpness := range []float64{4, 16, 64, 256} {
		s.descend(contenders, sharpness)
	}
	for i, p := range s {
		s[i] = math.Round(p/designStep) / (1 / designStep)
	}
	// A keener first phase favours few contenders, until the target is the worst case.
	for s[0] < evenOdds && !s.worstAt(contenders) {
		s[0] = math.Round(s[0]/designStep+1) / (1 / designStep)
	}
	return s, nil
}

const (
	evenOdds   = 0.5
	designStep = 1e-4
)

// Resolved returns, at each index k up to contenders, the probability that one
// of k contenders survives. All must hear each other, and overlapping signals too.
func (s Signalling) Resolved(contenders int) []float64 {
	// This is the column for one survivor in the product of the phases'
	// transition matrices, multiplied out from the last phase.
	column := make([]float64, max(contenders, 0)+1)
	if contenders > 0 {
		column[1] = 1
	}
	for _, p := range slices.Backward(s) {
		before := make([]float64, len(column))
		signallers := make([]float64, len(column)) // the binomial distribution for k
		signallers[0] = 1
		for k := 1; k < len(column); k++ {
			for n := k; n > 0; n-- {
				signallers[n] = signallers[n]*(1-p) + signallers[n-1]*p
				before[k] += signallers[n] * column[n]
			}
			signallers[0] *= 1 - p
			before[k] += signallers[0] * column[k] // silence removes nobody
		}
		column = before
	}
	return column
}

// descend moves one probability at a time, in ever finer steps, while that helps.
func (s Signalling) descend(contenders int, sharpness float64) {
	const firstStep, lastStep = 0.2, 0.002
	best := s.badness(contenders, sharpness)
	for step := firstStep; step > lastStep; {
		before := best
		for i := range s {
			for _, factor := range [...]float64{1 + step, 1 / (1 + step)} {
				old := s[i]
				s[i] = min(old*factor, evenOdds)
				if b := s.badness(contenders, sharpness); b < best {
					best = b
					break
				}
				s[i] = old
			}
		}
		if best == before {
			step /= 2
		}
	}
}

// badness is a norm of the chances of failure among up to so many contenders.
func (s Signalling) badness(contenders int, sharpness float64) float64 {
	failures := s.failures(contenders)
	worst, sum := slices.Max(failures), 0.0
	for _, f := range failures {
		sum += math.Pow(f/worst, sharpness)
	}
	return worst * math.Pow(sum, 1/sharpness)
}

func (s Signalling) worstAt(contenders int) bool {
	failures := s.failures(contenders)
	return failures[len(failures)-1] == slices.Max(failures)
}

// failures returns the chance of several survivors among 2, 3 and so on up to
// contenders. It is quicker than the matrices: read as a binary number, the
// survivors' choices are the largest drawn, and one survives if all others drew less.
func (s Signalling) failures(contenders int) []float64 {
	const negligible = 1e-15
	alone := make([]float64, contenders-1)
	less := 0.0
	for number := range 1 << len(s) {
		chance := 1.0
		for i, p := range s {
			if number>>(len(s)-1-i)&1 == 0 {
				p = 1 - p
			}
			chance *= p
		}
		for i, term := 0, chance*less; i < len(alone) && term > negligible; i, term = i+1, term*less {
			alone[i] += term
		}
		less += chance
	}
	for i := range alone {
		alone[i] = 1 - float64(i+2)*alone[i]
	}
	return alone
}
