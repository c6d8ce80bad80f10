package qosroute

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A MetricID names a routing table. A packet carries it along its path.
type MetricID uint8

// The base metrics. Higher IDs are the caller's, to give to mixes.
const (
	// Airtime, the default, takes the path that occupies the media least.
	Airtime MetricID = iota
	// Delay takes the path on which packets are measured to wait least.
	Delay
	// Energy spares nodes on batteries, the emptiest most.
	Energy
	// Reliability takes strong links that lose little, even if they are slow.
	Reliability
	// Congestion avoids nodes with long queues, and their neighbours.
	Congestion
	// Stream takes links that will last and have slots left to reserve.
	Stream
	// Trust goes by nodes that the operator rates highly.
	Trust
	// LongDistance takes links that are surest to be there when a slow packet arrives.
	LongDistance

	baseMetrics = len(Mix{})
)

var names = [baseMetrics]string{"airtime", "delay", "energy", "reliability", "congestion", "stream", "trust", "long-distance"}

// Names returns the names of the base metrics, in the order of their IDs.
func Names() []string { return slices.Clone(names[:]) }

// ParseMetric returns the base metric with a name, in any letter case.
func ParseMetric(name string) (MetricID, error) {
	i := slices.Index(names[:], strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("unknown metric %q; the metrics are %s", name, strings.Join(names[:], ", "))
	}
	return MetricID(i), nil
}

// A Mix holds a weight for each base metric, indexed by its ID. A link costs
// the weighted mean of its costs under them.
type Mix = nodestate.Weights

// Pure returns the mix that is just one base metric. Any other ID gives airtime.
func Pure(id MetricID) Mix {
	var m Mix
	if int(id) >= baseMetrics {
		id = Airtime
	}
	m[id] = math.MaxUint8
	return m
}

// NewMix takes weights by the names of base metrics. Only their ratios count,
// to one part in 255.
func NewMix(weights map[string]float64) (Mix, error) {
	var exact [baseMetrics]float64
	for _, name := range slices.Sorted(maps.Keys(weights)) {
		id, err := ParseMetric(name)
		if err != nil {
			return Mix{}, err
		}
		if exact[id] = weights[name]; !(exact[id] >= 0) || math.IsInf(exact[id], 1) {
			return Mix{}, fmt.Errorf("the weight of %s is %v; write a number of 0 or more", names[id], exact[id])
		}
	}
	top := slices.Max(exact[:])
	if top == 0 {
		return Mix{}, fmt.Errorf("a mix needs a weight above 0 for one of %s", strings.Join(names[:], ", "))
	}
	var m Mix
	for id, w := range exact {
		if w > 0 {
			m[id] = uint8(max(math.Round(w/top*math.MaxUint8), 1))
		}
	}
	return m, nil
}
