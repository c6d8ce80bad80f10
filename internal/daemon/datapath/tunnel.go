package datapath

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tunnel"
	"github.com/meshd/meshd/pkg/linklayer"
)

// A tunnelLink is a port that anyone can send to, so it must be told which
// senders hold the key.
type tunnelLink struct {
	*tunnel.Port
	// looped is how much of ThroughMesh has been counted as drops.
	looped uint64
}

// judge reports on a frame of the latest Receive.
func (t *tunnelLink) judge(from linklayer.Addr, verdict forward.Verdict) {
	switch verdict {
	case forward.Accepted:
		t.Confirm(from)
	case forward.Unverified:
		t.Invite(from)
	case forward.Refused:
	}
}

func (t *tunnelLink) newlyLooped() int {
	before := t.looped
	t.looped = t.ThroughMesh()
	return int(t.looped - before)
}

// sentByTunnel reports whether the kernel has routed one of this node's own
// datagrams into the mesh.
func (l *loop) sentByTunnel(packet []byte) bool {
	for _, t := range l.tunnels {
		if t.Sent(packet) {
			return true
		}
	}
	return false
}
