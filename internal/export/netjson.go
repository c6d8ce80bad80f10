// Package export writes the mesh's topology in the formats of other tools.
package export

import (
	"encoding/json"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/version"
)

type networkGraph struct {
	Type     string      `json:"type"`
	Protocol string      `json:"protocol"`
	Version  string      `json:"version"`
	Metric   string      `json:"metric"`
	RouterID string      `json:"router_id,omitempty"`
	Nodes    []graphNode `json:"nodes"`
	Links    []graphLink `json:"links"`
}

type graphNode struct {
	ID         string       `json:"id"`
	Label      string       `json:"label"`
	Addresses  []netip.Addr `json:"local_addresses,omitempty"`
	Properties struct {
		Hops     int            `json:"hops"`
		Announce []netip.Prefix `json:"announce,omitempty"`
		Position *api.Position  `json:"position,omitempty"`
	} `json:"properties"`
}

type graphLink struct {
	Source     string   `json:"source"`
	Target     string   `json:"target"`
	Cost       int64    `json:"cost"`
	Properties api.Link `json:"properties"`
}

// NetJSON returns a NetworkGraph. Nodes go by their names, which unlike their
// IDs outlast a restart.
func NetJSON(t api.Topology) ([]byte, error) {
	g := networkGraph{Type: "NetworkGraph", Protocol: "meshd", Version: version.String(), Metric: "airtime", Nodes: []graphNode{}, Links: []graphLink{}}
	for _, s := range t.Nodes {
		n := graphNode{ID: s.Name, Label: s.Name}
		n.Properties.Hops, n.Properties.Announce, n.Properties.Position = s.Hops, s.Announce, s.Position
		for _, p := range s.Addresses {
			n.Addresses = append(n.Addresses, p.Addr())
		}
		g.Nodes = append(g.Nodes, n)
	}
	if len(t.Nodes) > 0 {
		g.RouterID = t.Nodes[0].Name
	}
	for _, l := range t.Links {
		g.Links = append(g.Links, graphLink{l.From, l.To, l.CostUS, l})
	}
	text, err := json.MarshalIndent(g, "", "  ")
	return append(text, '\n'), err
}
