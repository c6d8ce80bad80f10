package api

import "time"

// Refusals tells of the requests that were made at this node and refused.
type Refusals struct {
	// Total counts them since meshd started, without dry runs.
	Total uint64 `json:"total"`
	// Recent has the last few, the latest first, with dry runs.
	Recent []Refusal `json:"recent"`
}

// A Refusal is a request that the mesh could not admit.
type Refusal struct {
	// Time is by this node's wall clock.
	Time   time.Time `json:"time"`
	Spec   FlowSpec  `json:"spec"`
	Reason string    `json:"reason"`
}
