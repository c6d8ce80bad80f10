package forward

import (
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// Neighbor names one link: a port of this node and a port of another.
type Neighbor = routing.Neighbor

// A Snapshot is all that the data path knows of the mesh. Neither it nor
// anything that it points to changes once it has been handed over.
type Snapshot struct {
	Routes *routing.View
	Clock  slots.Clock
	Timing slots.Timing
	// Guard is left silent before another link's slot, for clock error, the
	// driver's jitter and unlucky backoffs.
	Guard time.Duration
	// Doze is this node's sleep schedule, which its slotted ports keep.
	Doze  nodestate.Doze
	Ports []Port
	// Links holds the links that may carry packets.
	Links map[Neighbor]Link
	Flows []Flow
	// Exits lists the flows whose packets leave the mesh here.
	Exits  []Exit
	Rules  []Rule
	Groups Groups
	Meshes Meshes
}

// Port says how to send on one interface.
type Port struct {
	Up  bool
	MTU int
	// Rate paces the port. It is zero only on a wire of unknown speed.
	Rate unit.Rate
	// Radio is set where frames cost 802.11 airtime.
	Radio bool
	// Tunnel is set where a broadcast is sent to each neighbour in turn.
	Tunnel bool
	// Slotted ports keep to the slot frame; the others send at once.
	Slotted bool
	// Allowance, if set, is the share of the time that best effort may take on a
	// radio without slots.
	Allowance float64
	// Signalling is set on a slotted port that contends in rounds, and has no leases.
	Signalling *scr.Schedule
	// Windows lists the bookings here and next door, on a port with Signalling.
	Windows []Window
	// Quiet holds the data slots in which a broadcast disturbs no one.
	Quiet slots.Set
	// ClockError is the most by which a neighbour in sync was last seen to differ.
	ClockError time.Duration
	// Leased holds the slots that this node has leased, for any of its links.
	Leased slots.Set
	// Wary is set near reservations, where the retries after a collision in a
	// free slot must not run on into reserved ones.
	Wary bool
	// Turns is set on a port that has turns by its cell, and no leases.
	Turns *Turns
}

// Link says when a link may be used. Only slotted links have slots.
type Link struct {
	// Send holds the slots that are reserved or leased for this end to send in.
	Send slots.Set
	// Receive holds those of the other end. No guard is needed before them,
	// since the two ends sense each other.
	Receive slots.Set
	// Reserved holds the first slot of each reserved window in Send.
	Reserved slots.Set
	// Free holds the slots that no link near either end has taken.
	Free slots.Set
	// FreeThere holds those that none near the other end has, on a port with Signalling.
	FreeThere slots.Set
	// Aside holds the slots of this node's other leases in which the other end is
	// likely to hear it, and its acknowledgement disturbs no flow.
	Aside slots.Set
	// Open holds the slots in which the link may use its port's Turns.
	Open slots.Set
	// Unscheduled is set when the ends disagree on the time. With no lease to
	// be had, all traffic then contends in the free slots.
	Unscheduled bool
	// Paused holds packets back while the other end fails to answer. Frames
	// for a radio that has gone would clog the driver with their retries.
	Paused bool
	// Longest, if set, is a frame length beyond the port's MTU that the link may carry.
	Longest int
	// Instead, if set, is the link to the same node that takes this one's best effort.
	Instead Neighbor
	// Latency is how long a frame takes beyond its airtime, as far as is known.
	Latency time.Duration
	// Doze is the other end's sleep schedule.
	Doze nodestate.Doze
}

// A FlowKey names one direction of a reservation.
type FlowKey struct {
	Source  nodestate.ID
	Number  uint16
	Reverse bool
}

// Flow is this node's part in sending one direction of a reservation.
type Flow struct {
	Key  FlowKey
	Next Neighbor
	// Slots are the flow's on the link to Next, if that is slotted.
	Slots slots.Set
	// Deadline, if set, is the age by which a packet has had its turn in those
	// slots. An older one goes after the others, so that they are on time.
	Deadline time.Duration
	// Pace is Rate with the overhead that was booked for its packets.
	Pace unit.Rate
	Rate unit.Rate
	// Entry is set at the node where the packets enter the mesh.
	Entry *Entry
	// A flow to a group has one Flow for each link, with the Branches that take it.
	Branches []Branch
}

// Entry says which local packets belong to a flow.
type Entry struct {
	// Spec.To is the packets' destination, or in reverse their source.
	Spec api.FlowSpec
	// Exit is the node at which the packets leave the mesh. It is zero for a group.
	Exit nodestate.ID
	// Tolerance is how far ahead of its rate the flow may run.
	Tolerance time.Duration
	// Wormhole, if set, is the link of the routes whose packets the flow takes.
	// Spec then selects none.
	Wormhole Neighbor
}

func (f *Flow) isWormhole() bool { return f.Entry != nil && f.Entry.Wormhole != Neighbor{} }

// Exit is a flow to measure. Its meter starts anew when Serial changes.
type Exit struct {
	Key    FlowKey
	Serial uint32
	// Branch is set in a flow to a group.
	Branch Branch
}

func (s *Snapshot) owner(addr netip.Addr) nodestate.ID {
	id, _ := s.Routes.Lookup(addr)
	return id
}
