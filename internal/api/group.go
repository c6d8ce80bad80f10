package api

import "net/netip"

// Group is a multicast group that has members, or that this host sends to.
type Group struct {
	Address netip.Addr `json:"group"`
	Members []Member   `json:"members"`
	// Senders holds the addresses from which this host has lately sent to the group.
	Senders []netip.Addr `json:"senders"`
	// Mesh is set while some node sends to the group by a mesh.
	Mesh *Mesh `json:"mesh,omitempty"`
}

// Member is a node whose host has joined a group.
type Member struct {
	Name string `json:"name"`
	// Sources is empty if it takes packets from any.
	Sources []netip.Addr `json:"sources"`
	// Path names the nodes from this one to the member.
	Path []string `json:"path"`
}
