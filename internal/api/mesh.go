package api

import "net/netip"

// Mesh is a node's part in an interest-driven mesh. Nodes appear by name.
type Mesh struct {
	// The mesh leads either to a Group or to a Node.
	Group netip.Addr `json:"group,omitzero"`
	Node  string     `json:"node,omitempty"`
	// Core is empty while this node knows no way to one, and NextHop also at the core.
	Core    string `json:"core"`
	NextHop string `json:"next_hop"`
	// Branches lists the other neighbours to which a group's packets go on.
	Branches []string `json:"branches"`
	// Ready is set once the mesh can take packets that start here.
	Ready bool `json:"ready"`
}
