// Package paper repeats the experiments of the papers that meshd builds on, with
// meshd's own code, and sets what it measures beside what they report.
package paper

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/meshd/meshd/internal/scenario"
)

// An Experiment repeats one result of a paper.
type Experiment struct {
	Name string `json:"name"`
	// Title says in a line what is measured.
	Title  string `json:"title"`
	Source string `json:"source"`

	run func(context.Context, Options) (*Result, error)
}

// The papers.
const (
	zhuCorson      = `Zhu and Corson, "QoS routing for mobile ad hoc networks"`
	stineDeVeciana = `Stine and de Veciana, "A paradigm for quality-of-service in wireless ad hoc networks using synchronous signaling and node states"`
	masilamani     = `Masilamani, Dabirmoghaddam and Garcia-Luna-Aceves, "CSIR: cellular scheduling with interest-driven routing"`
	jawharWu       = `Jawhar and Wu, "A Race-Free Bandwidth Reservation Protocol for QoS Routing in Mobile Ad Hoc Networks"`
	lohier         = `Lohier, Senouci, Ghamri Doudane and Pujolle, "QoS routing in ad hoc networks"`
)

// Experiments returns them all, in the order of the manual.
func Experiments() []Experiment {
	return []Experiment{
		scrOneHop(),
		scrMultihop(),
		nsr(),
		pathBandwidth(),
		qosAODV(),
		race(),
		csir(),
		dcf(),
	}
}

// Find returns the experiment of a name.
func Find(name string) (Experiment, bool) {
	all := Experiments()
	if i := slices.IndexFunc(all, func(e Experiment) bool { return e.Name == name }); i >= 0 {
		return all[i], true
	}
	return Experiment{}, false
}

// Options say how to run an experiment. The same options give the same result.
type Options struct {
	// Full asks for the paper's whole size, however long that takes.
	Full bool
	// Seed is the first of the seeds that the runs use.
	Seed uint64
	// Progress, if set, is told how many runs have ended. Calls may overlap.
	Progress func(done, total int)
}

// Run carries the experiment out. A result that misses the paper's is no error.
func (e Experiment) Run(ctx context.Context, o Options) (*Result, error) {
	r, err := e.run(ctx, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.Name, err)
	}
	r.Experiment, r.Full, r.Seed = e, o.Full, o.Seed
	return r, nil
}

// sized chooses between the quick size of an experiment and the paper's.
func sized[T any](o Options, quick, full T) T {
	if o.Full {
		return full
	}
	return quick
}

// sweep runs each case with a number of seeds, on all cores, and returns the
// outcomes by case and then by seed. Every case gets the same seeds.
func sweep[C, T any](ctx context.Context, o Options, cases []C, seeds int, run func(ctx context.Context, c C, seed uint64) (T, error)) ([][]T, error) {
	var done atomic.Int64
	total := len(cases) * seeds
	outcomes, err := scenario.Parallel(ctx, total, func(ctx context.Context, i int) (T, error) {
		outcome, err := run(ctx, cases[i/seeds], o.Seed+uint64(i%seeds))
		if err == nil && o.Progress != nil {
			o.Progress(int(done.Add(1)), total)
		}
		return outcome, err
	})
	return slices.Collect(slices.Chunk(outcomes, seeds)), err
}
