package api

import (
	"net/netip"

	"github.com/meshd/meshd/pkg/unit"
)

// Topology is the mesh as this node's routes see it.
type Topology struct {
	// Nodes has the reachable nodes, nearest first, and so begins with this one.
	Nodes []Site `json:"nodes"`
	Links []Link `json:"links"`
	// Metrics names the tables that can be asked for, the default first.
	Metrics []string `json:"metrics"`
}

// A Site is a node of a Topology. Its fields are as in a NodeState.
type Site struct {
	Name      string         `json:"name"`
	ID        string         `json:"id"`
	Hops      int            `json:"hops"`
	Addresses []netip.Prefix `json:"addresses"`
	Announce  []netip.Prefix `json:"announce,omitempty"`
	Position  *Position      `json:"position,omitempty"`
}

// A Link is one that both its ends list. It stands for both directions, and each
// figure is that of the worse one. Two nodes may have several.
type Link struct {
	From      string    `json:"from"`
	To        string    `json:"to"`
	Kind      string    `json:"kind"`
	Rate      unit.Rate `json:"rate_bps"`
	Delivery  float64   `json:"delivery"`
	Outlook   string    `json:"outlook"`
	SignalDBM int       `json:"signal_dbm,omitempty"`
	// CostUS is the link's cost under the default metric.
	CostUS int64 `json:"cost_us"`
}
