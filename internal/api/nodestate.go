package api

import (
	"net/netip"

	"github.com/meshd/meshd/pkg/unit"
)

// NodeState is all that a node has announced about itself. A field that it has
// not announced is left out.
type NodeState struct {
	Name      string         `json:"name"`
	ID        string         `json:"id"`
	Hops      int            `json:"hops"`
	Addresses []netip.Prefix `json:"addresses"`
	Announce  []netip.Prefix `json:"announce"`
	// AgeMS is the time since the state was issued, up to about 14 minutes
	// before it got here.
	AgeMS int64       `json:"age_ms"`
	Links []LinkState `json:"links"`
	// Unheard names nodes that the maps put in range but that are not heard.
	Unheard []string `json:"unheard,omitempty"`
	// Metrics lists the tables that the node uses besides the default. A mix
	// reads as "delay*1+energy*0.5".
	Metrics []string `json:"metrics,omitempty"`

	// Position is extrapolated to now.
	Position *Position `json:"position,omitempty"`
	Velocity *Velocity `json:"velocity,omitempty"`
	// Battery is the charge left, from 0 to 1.
	Battery         *float64 `json:"battery,omitempty"`
	ReceiveFraction float64  `json:"receive_fraction,omitempty"`
	QueuePackets    int      `json:"queue_packets"`
	// ReservedSlots lists which of the frame's FrameSlots are reserved at or next to the node.
	FrameSlots    int          `json:"frame_slots,omitempty"`
	ReservedSlots []int        `json:"reserved_slots,omitempty"`
	Doze          *Doze        `json:"doze,omitempty"`
	Trust         *float64     `json:"trust,omitempty"`
	CostUS        int64        `json:"cost_us,omitempty"`
	Propagation   *Propagation `json:"propagation,omitempty"`
}

// LinkState is one end's account of a link.
type LinkState struct {
	Peer string `json:"peer"`
	// Kind is "wire", "radio" or "tunnel".
	Kind     string    `json:"kind"`
	Rate     unit.Rate `json:"rate_bps"`
	Delivery float64   `json:"delivery"`
	// Outlook is "lasting", "waning", "ending" or "breaking".
	Outlook string `json:"outlook"`
	// Inferred is true for a link that the node did not need to list.
	Inferred       bool    `json:"inferred,omitempty"`
	SignalDBM      int     `json:"signal_dbm,omitempty"`
	SignalInferred bool    `json:"signal_inferred,omitempty"`
	Retries        float64 `json:"retries,omitempty"`
	DelayUS        int64   `json:"delay_us,omitempty"`
	CostUS         int64   `json:"cost_us,omitempty"`
}

// Position has either X and Y, in metres, or Lat and Lon, in degrees.
type Position struct {
	X   *float64 `json:"x,omitempty"`
	Y   *float64 `json:"y,omitempty"`
	Lat *float64 `json:"lat,omitempty"`
	Lon *float64 `json:"lon,omitempty"`
}

// Velocity is in metres a second.
type Velocity struct {
	East  float64 `json:"east"`
	North float64 `json:"north"`
}

// Doze is a sleep schedule in mesh time.
type Doze struct {
	PeriodUS int64 `json:"period_us"`
	AwakeUS  int64 `json:"awake_us"`
	OffsetUS int64 `json:"offset_us"`
}

// Propagation is a node's radio and its map of path loss.
type Propagation struct {
	TxPowerDBM     int `json:"tx_power_dbm"`
	SensitivityDBM int `json:"sensitivity_dbm"`
	FirstMetreDB   int `json:"first_metre_db"`
	// Exponents are those of equal sectors, clockwise from north.
	Exponents []float64 `json:"exponents,omitempty"`
}
