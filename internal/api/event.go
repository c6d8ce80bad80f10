package api

import (
	"net/netip"
	"time"
)

// EventKind says what an Event reports.
type EventKind string

// The kinds of event, each with the fields that it fills.
const (
	// EventWatching opens every stream: changes from then on are reported.
	EventWatching      EventKind = "watching"       // Node, which is this one
	EventInterfaceUp   EventKind = "interface_up"   // Interface
	EventInterfaceDown EventKind = "interface_down" // Interface
	EventLinkUp        EventKind = "link_up"        // Node, Interface
	EventLinkDown      EventKind = "link_down"      // Node, Interface
	EventSyncGained    EventKind = "sync_gained"
	EventSyncLost      EventKind = "sync_lost"
	EventNodeJoined    EventKind = "node_joined"   // Node
	EventNodeLeft      EventKind = "node_left"     // Node
	EventRouteAdded    EventKind = "route_added"   // Destination, Path
	EventRouteChanged  EventKind = "route_changed" // Destination, Path
	EventRouteRemoved  EventKind = "route_removed" // Destination
	EventFlowAdded     EventKind = "flow_added"    // Flow to Reason, as far as they apply
	EventFlowChanged   EventKind = "flow_changed"  // the same
	EventFlowEnded     EventKind = "flow_ended"    // Flow
)

// Event is one change in the mesh, as this node sees it.
type Event struct {
	// Time is by this node's wall clock.
	Time        time.Time    `json:"time"`
	Kind        EventKind    `json:"kind"`
	Node        string       `json:"node,omitempty"`
	Interface   string       `json:"interface,omitempty"`
	Destination netip.Prefix `json:"destination,omitzero"`
	// Flow is a flow's ID.
	Flow         string    `json:"flow,omitempty"`
	State        FlowState `json:"state,omitempty"`
	Path         []string  `json:"path,omitempty"`
	DelayBoundMS float64   `json:"delay_bound_ms,omitempty"`
	Estimated    bool      `json:"estimated,omitempty"`
	Reason       string    `json:"reason,omitempty"`
}
