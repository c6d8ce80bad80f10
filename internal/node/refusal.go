package node

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/linklayer"
)

// warnOfRefusal names the sender of a refused frame and the likely cause. The data
// path keeps these to one a minute.
func (n *Node) warnOfRefusal(r forward.Refusal) {
	p := n.ports[r.Port]
	attrs := []any{"interface", p.Name}
	if p.Tunnel == nil { // a tunnel's addresses are made up
		attrs = append(attrs, "mac", r.From.String())
	}
	attrs = append(attrs, "frame_version", r.Version, "dropped", n.drops.Load(r.Reason))
	switch {
	case r.Reason == forward.DropForged:
		n.log.Warn("frames fail authentication; their sender probably has another mesh key", attrs...)
	case r.Reason == forward.DropReplayed:
		n.log.Warn("old frames are coming again; something in range replays or loops them", attrs...)
	case r.Version > linklayer.Version:
		n.log.Warn("frames come in an unknown format; their sender probably runs a newer meshd", attrs...)
	default:
		n.log.Warn("frames come in an unknown format; their sender probably runs an older meshd", attrs...)
	}
}
