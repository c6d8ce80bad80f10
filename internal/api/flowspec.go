package api

import (
	"net/netip"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// Proto is an IP protocol number. Zero matches every protocol.
type Proto uint8

// DSCP is a differentiated-services code point, 0 to 63.
type DSCP uint8

// FlowSpec is a request for a reservation, from meshctl or the config.
type FlowSpec struct {
	To netip.Addr `json:"to"`
	// Rate counts IP bytes, in each direction that is reserved.
	Rate unit.Rate `json:"rate_bps"`
	// Burst is the peak rate of a flow whose Rate is only a floor. What lies
	// between the two goes ahead of best effort, without a promise. Zero is none.
	Burst unit.Rate `json:"burst_bps,omitempty"`
	// PacketSize is the size of the flow's IP packets; zero if not known.
	PacketSize int `json:"packet_size,omitempty"`
	// Port matches the source or the destination port; zero matches all.
	Port  uint16 `json:"port,omitempty"`
	Proto Proto  `json:"proto,omitempty"`
	// DSCP, if set, narrows the flow to packets with that mark.
	DSCP *DSCP `json:"dscp,omitempty"`
	// MaxDelay is the largest one-way bound that is acceptable; zero is any.
	MaxDelay time.Duration `json:"max_delay_ns,omitempty"`
	BothWays bool          `json:"both_ways,omitempty"`
	Priority uint8         `json:"priority,omitempty"`
	// Wormhole advertises the reserved path as a link that other traffic may use.
	Wormhole bool `json:"wormhole,omitempty"`
	// For ends the flow by itself; zero lasts until released.
	For time.Duration `json:"for_ns,omitempty"`
	// DryRun asks only whether the flow would be admitted, and holds nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// ToGroup reports whether the flow goes to the members of a multicast group.
func (s FlowSpec) ToGroup() bool { return s.To.IsMulticast() }

// A FlowMember is a node that has joined a flow's group. Its fields are as in a
// Flow. Unless it is reserved, it gets the packets as best effort.
type FlowMember struct {
	Name         string     `json:"name"`
	State        FlowState  `json:"state"`
	Path         []string   `json:"path"`
	DelayBoundMS float64    `json:"delay_bound_ms"`
	Reason       string     `json:"reason,omitempty"`
	Estimated    bool       `json:"estimated,omitempty"`
	Measured     []Measured `json:"measured,omitempty"`
}
