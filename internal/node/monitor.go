package node

import (
	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/pkg/unit"
)

// Topology reports the reachable nodes and their links.
func (n *Node) Topology(now unit.Instant) api.Topology { return n.router.Topology(now) }

// Tap returns the data path's tap, which any goroutine may use.
func (n *Node) Tap() *capture.Tap { return n.tap }
