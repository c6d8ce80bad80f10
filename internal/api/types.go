// Package api defines what meshctl and meshd say to each other. The JSON
// field names are relied on by outside scripts: add freely, rename nothing.
package api

import (
	"encoding/json"
	"net/netip"

	"github.com/meshd/meshd/pkg/unit"
)

// Status describes the node as a whole.
type Status struct {
	Name      string         `json:"name"`
	ID        string         `json:"id"`
	Addresses []netip.Prefix `json:"addresses"`
	// Synced is true when the node agrees on mesh time with its slotted
	// neighbours, or has no slotted interface.
	Synced bool `json:"synced"`
	// ClockErrorUS is the largest disagreement with a slotted neighbour.
	ClockErrorUS int64 `json:"clock_error_us"`
	// Realtime is true when the slot thread runs at real-time priority.
	Realtime   bool              `json:"realtime"`
	GuardUS    int64             `json:"guard_us"`
	UptimeS    int64             `json:"uptime_s"`
	Interfaces []Interface       `json:"interfaces"`
	Drops      map[string]uint64 `json:"drops"`
	Traffic    Traffic           `json:"traffic"`
	// Keys holds the fingerprints of the accepted keys. The first one seals.
	Keys []string `json:"key_fingerprints,omitempty"`
	// Warnings say what the operator has to see to, for as long as that is so.
	Warnings []string `json:"warnings,omitempty"`
}

// Interface is one configured network interface.
type Interface struct {
	Name      string    `json:"name"`
	Up        bool      `json:"up"`
	Access    string    `json:"access"`
	Rate      unit.Rate `json:"rate_bps"`
	MTU       int       `json:"mtu"`
	Neighbors int       `json:"neighbors"`
	// Cell is set while an interface with cells access is up.
	Cell *Cell `json:"cell,omitempty"`
	// Mismatches lists nodes that are heard, with or without a working link.
	Mismatches []Mismatch `json:"mismatches,omitempty"`
}

// Neighbor is a node with a working two-way link to this one.
type Neighbor struct {
	Name      string `json:"name"`
	Interface string `json:"interface"`
	Access    string `json:"access"`
	// Delivery is the share of frames that cross the link, in its worse direction.
	Delivery    float64 `json:"delivery"`
	LastHeardMS int64   `json:"last_heard_ms"`
	QueuedBytes int     `json:"queued_bytes"`
	// Differs is as in Mismatch, and empty if the neighbour is set up like this node.
	Differs string `json:"differs,omitempty"`
}

// Mismatch is a node in range that does not share the channel as this one does.
type Mismatch struct {
	Name string `json:"name"`
	// Differs gives its setting and this node's, as in "access tdma, not cells".
	Differs string `json:"differs"`
}

// Node is a reachable node of the mesh.
type Node struct {
	Name      string         `json:"name"`
	Addresses []netip.Prefix `json:"addresses"`
	Hops      int            `json:"hops"`
}

// Route is the way to one prefix.
type Route struct {
	Destination netip.Prefix `json:"destination"`
	// Path holds node names, from this node on.
	Path []string `json:"path"`
	// Metric names the table; Cost is the path's cost in it.
	Metric string  `json:"metric"`
	Cost   float64 `json:"cost"`
	// MeshNextHop is set while the host's packets follow a mesh in place of Path.
	MeshNextHop string `json:"mesh_next_hop,omitempty"`
}

// SlotState says what a slot is used for, as seen from one node.
type SlotState string

// The states of a slot.
const (
	SlotControl  SlotState = "control"  // beacons and signalling
	SlotReserved SlotState = "reserved" // a flow's, on a link of this node
	SlotHeld     SlotState = "held"     // set aside while a flow is set up
	SlotLeased   SlotState = "leased"   // a backlogged link of this node
	SlotTurn     SlotState = "turn"     // this node's by its cell, in one frame
	SlotBlocked  SlotState = "blocked"  // a conflicting link's
	SlotFree     SlotState = "free"
)

// Frame is the slot frame of one slotted interface.
type Frame struct {
	Interface string `json:"interface"`
	SlotUS    int64  `json:"slot_us"`
	Slots     []Slot `json:"slots"`
}

// Slot is one slot of a Frame.
type Slot struct {
	Index int       `json:"index"`
	State SlotState `json:"state"`
	// From and To name the sender and the receiver, unless the slot is
	// control or free.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Flow is the ID of the flow that reserved or holds the slot.
	Flow string `json:"flow,omitempty"`
}

// FlowState is how a flow's promise stands.
type FlowState string

// The states of a flow. Refused and Fits appear only in the answer to a request,
// Fits in that to a dry run.
const (
	FlowReserved  FlowState = "reserved"
	FlowRepairing FlowState = "repairing"
	FlowLost      FlowState = "lost"
	FlowRefused   FlowState = "refused"
	FlowFits      FlowState = "fits"
	// FlowJoining is the state of a group's member until its branch has been tried.
	FlowJoining FlowState = "joining"
)

// Flow is a reservation that starts, passes or ends at this node.
type Flow struct {
	// ID is the source's name and a number, such as "barn-1".
	ID           string    `json:"id,omitempty"`
	State        FlowState `json:"state"`
	Path         []string  `json:"path"`
	DelayBoundMS float64   `json:"delay_bound_ms"`
	// Reason says why the flow is refused, repairing or lost, or how a reserved
	// one falls short of its promise.
	Reason string `json:"reason,omitempty"`
	// Spec is what was asked for.
	Spec *FlowSpec `json:"spec,omitempty"`
	// Estimated is set if the path has a csma link, so that the bound is an estimate.
	Estimated bool `json:"estimated,omitempty"`
	// Measured has an entry for each direction in which packets have been
	// sent.
	Measured []Measured `json:"measured,omitempty"`
	// Members is set in a flow to a group. Its State is then the best of theirs,
	// and its Path and bound are those of the member with the highest bound.
	Members []FlowMember `json:"members,omitempty"`
	// Unsaved, in the answer to a request, says why the flow will not outlast a restart.
	Unsaved string `json:"unsaved,omitempty"`
}

// Measured is how one direction of a flow has fared since it was last reserved.
type Measured struct {
	// From and To name the nodes at which packets enter and leave the mesh.
	From string `json:"from"`
	To   string `json:"to"`
	// Packets counts those that were sent within the flow's rate, and Loss is
	// the share of them that did not arrive.
	Packets uint64  `json:"packets"`
	Loss    float64 `json:"loss"`
	// 99% of the arrivals took no longer than DelayP99MS.
	DelayP99MS float64 `json:"delay_p99_ms"`
}

// MarshalJSON gives a refusal only its state and reason. Any other flow has a
// path and a bound, even empty ones, so that scripts need not test for them.
func (f Flow) MarshalJSON() ([]byte, error) {
	if f.State == FlowRefused {
		return json.Marshal(struct {
			State  FlowState `json:"state"`
			Reason string    `json:"reason"`
		}{f.State, f.Reason})
	}
	type fields Flow // without this method
	return json.Marshal(fields(f))
}
