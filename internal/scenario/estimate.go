package scenario

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Estimate is the mean of a figure over N runs.
type Estimate struct {
	N    int     `json:"n"`
	Mean float64 `json:"mean"`
	// Margin is half the width of the mean's 95% confidence interval, by
	// Student's t. It is zero, and says nothing, if N is below 2.
	Margin float64 `json:"ci95"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// NewEstimate takes one sample from each run. It leaves out NaN, which stands
// for a run that has no such figure.
func NewEstimate(samples []float64) Estimate {
	samples = slices.DeleteFunc(slices.Clone(samples), math.IsNaN)
	if len(samples) == 0 {
		return Estimate{}
	}
	e := Estimate{N: len(samples), Mean: stat.Mean(samples, nil), Min: slices.Min(samples), Max: slices.Max(samples)}
	if n := float64(e.N); e.Min < e.Max {
		t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
		e.Margin = t * stat.StdErr(stat.StdDev(samples, nil), n)
	}
	return e
}

// EstimateOf takes a figure from each of some runs.
func EstimateOf[T any](runs []T, figure func(T) float64) Estimate {
	samples := make([]float64, len(runs))
	for i, r := range runs {
		samples[i] = figure(r)
	}
	return NewEstimate(samples)
}
