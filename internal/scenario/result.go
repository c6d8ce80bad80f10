package scenario

import (
	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// promisedLoss is the most that an admitted flow may lose.
const promisedLoss = 0.005

// A Result is what one run measured. Scripts rely on the JSON names.
type Result struct {
	Seed     uint64 `json:"seed"`
	Duration Millis `json:"duration_ms"`
	// Formed is false if, after Forming, a node was still out of sync or out of reach.
	Formed  bool         `json:"formed"`
	Forming Millis       `json:"forming_ms"`
	Flows   []FlowResult `json:"flows"`
	Nodes   []NodeResult `json:"nodes"`
	// Links holds the pairs that could exchange frames at time zero.
	Links []Pair `json:"links"`
}

// A FlowResult is what became of one copy of a Flow.
type FlowResult struct {
	// Entry is the index in Scenario.Flows.
	Entry int    `json:"entry"`
	Name  string `json:"name"`
	Kind  Kind   `json:"kind"`
	From  string `json:"from"`
	To    string `json:"to"`
	Start Millis `json:"start_ms"`
	// Reservation is nil for best effort.
	Reservation *Outcome `json:"reservation,omitempty"`
	// Streams has an entry for each direction or member, and none if nothing was sent.
	Streams []StreamResult `json:"streams"`
}

// An Outcome is meshd's answer to a request, and what came of it.
type Outcome struct {
	Admitted bool `json:"admitted"`
	// Reason says why the flow was not admitted, or what is wrong with it at its end.
	Reason string `json:"reason,omitempty"`
	// Answer is how long the answer took.
	Answer Millis `json:"answer_ms"`
	// ID, Path, Bound and Estimated are as meshd stated them at admission.
	ID         string        `json:"id,omitempty"`
	Path       []string      `json:"path,omitempty"`
	Bound      Millis        `json:"delay_bound_ms,omitempty"`
	Estimated  bool          `json:"estimated,omitempty"`
	FinalState api.FlowState `json:"final_state,omitempty"`
	// Kept is set if every stream kept to the promised loss and to Bound.
	Kept bool `json:"kept"`
}

// A StreamResult is one direction of a flow.
type StreamResult struct {
	From string `json:"from"`
	To   string `json:"to"`
	Sent int    `json:"sent"`
	Lost int    `json:"lost"`
	// Throughput counts the IP bytes that arrived while the flow lasted, or a
	// download's payload.
	Throughput unit.Rate `json:"throughput_bps"`
	// Delays are one-way. A download has none, and no Gap.
	Delays Delays `json:"delay_ms,omitempty"`
	// Gap is the longest time without an arrival.
	Gap Millis `json:"longest_gap_ms,omitempty"`
}

// Loss returns the share of the packets that never arrived.
func (s StreamResult) Loss() float64 { return float64(s.Lost) / float64(max(s.Sent, 1)) }

func (s StreamResult) within(bound Millis) bool {
	return s.Loss() <= promisedLoss && s.Delays.Quantile(0.99) <= bound
}

// A NodeResult is what one node did from time zero on.
type NodeResult struct {
	Name string `json:"name"`
	// X and Y are its place at time zero.
	X float64 `json:"x"`
	Y float64 `json:"y"`
	// Bytes counts whole frames after the Ethernet header. ControlBytes counts the
	// control messages in them, so on an idle mesh the rest is their framing.
	Frames       int `json:"frames"`
	Bytes        int `json:"bytes"`
	ControlBytes int `json:"control_bytes"`
	// Airtime is the share of the time in which it transmitted, summed over its radios.
	Airtime float64 `json:"airtime"`
	Retries uint64  `json:"mac_retries"`
	// Drops counts by reason, since meshd last started.
	Drops map[string]uint64 `json:"drops,omitempty"`
	// SlotUse is the mean share of its slots in each state; empty without slots.
	SlotUse map[api.SlotState]float64 `json:"slot_use,omitempty"`
	// Frame is its first slot frame at the end, and Track its places each second if it moved.
	Frame []api.SlotState  `json:"-"`
	Track []radio.Position `json:"-"`
}
