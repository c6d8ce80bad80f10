package node

import (
	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// Topology reports the reachable nodes and their links.
func (n *Node) Topology(now unit.Instant) api.Topology { return n.router.Topology(now) }

// Capture begins a capture of the data path's packets. Any goroutine may call it.
func (n *Node) Capture(request api.CaptureRequest) (*capture.Ring, error) {
	ring, err := n.tap.Open(request)
	if err != nil {
		n.drops.Add(forward.DropTooManyRequests, 1)
	}
	return ring, err
}
