package lab

import (
	"errors"
	"time"

	"github.com/meshd/meshd/internal/radio"
)

// RadioDevice is the name of each node's radio.
const RadioDevice = "wlan0"

// A Medium carries frames between the radios of a network's nodes.
type Medium interface {
	// Move carries the node with that number to p.
	Move(number int, p radio.Position) error
	// Stats returns what happened since it was last called.
	Stats() (MediumStats, error)
	// Close ends the medium and deletes the nodes' namespaces.
	Close() error
}

// MediumStats is what happened on a medium.
type MediumStats struct {
	radio.Stats
	// WorstLag is how far the model fell behind the wall clock. Delays that
	// were measured meanwhile may be too long by as much.
	WorstLag time.Duration
}

// A Network is nodes with radios on one medium, and nothing running on them.
type Network struct {
	Medium
	Nodes []*Node
	// Links are the pairs of nodes that are in range where they first stood.
	Links []Link
}

// NewNetwork builds t on the built-in medium, in namespaces whose names are
// prefix and the node's number.
func NewNetwork(prefix string, t Topology) (*Network, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	n := planNetwork(prefix, t)
	if err := CreateNodes(n.Nodes); err != nil {
		return nil, err
	}
	medium, err := startAir(n.Nodes, t)
	if err != nil {
		return nil, errors.Join(err, DeleteNodes(n.Nodes))
	}
	n.Medium = medium
	return n, nil
}

// NewNetworkOn is NewExternalNetwork, or NewNetwork if script is empty.
func NewNetworkOn(script, prefix string, t Topology) (*Network, error) {
	if script != "" {
		return NewExternalNetwork(script, prefix, t)
	}
	return NewNetwork(prefix, t)
}

func planNetwork(prefix string, t Topology) *Network {
	config := t.Radio.WithDefaults()
	n := &Network{Nodes: NodesOf(prefix, len(t.Positions), Interface{Name: RadioDevice, Access: "tdma", Rate: config.Rate})}
	for i, p := range t.Positions {
		for j, q := range t.Positions[:i] {
			if p.Within(config.Range, q) {
				n.Links = append(n.Links, Link{A: n.Nodes[j], B: n.Nodes[i], DeviceA: RadioDevice, DeviceB: RadioDevice})
			}
		}
	}
	return n
}
