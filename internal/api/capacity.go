package api

import "github.com/meshd/meshd/pkg/unit"

// Capacity is what could still be reserved towards one node.
type Capacity struct {
	Node string `json:"node"`
	// Paths has the paths that a reservation would try, the best first.
	Paths []PathCapacity `json:"paths"`
}

// PathCapacity is what could still be reserved on one path.
type PathCapacity struct {
	Path []string `json:"path"`
	// OneWay and BothWays are the highest rates of one flow that names no packet size.
	OneWay   unit.Rate `json:"one_way_bps"`
	BothWays unit.Rate `json:"both_ways_bps"`
	// LeastDelayMS is the tightest bound for a call; zero if no call fits.
	LeastDelayMS float64 `json:"least_delay_ms"`
	// Limit says what stands in the way of more.
	Limit string `json:"limit"`
	// Estimated is set if the path has a link without slots on a shared channel.
	Estimated bool `json:"estimated"`
}
