package multicast

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// senderLife is how long after its last packet a sender is still listed.
	senderLife = 10 * time.Second
	maxSenders = 256
)

// A Sender is a source on the host, or behind it, and a group that it sends to.
type Sender struct {
	nodestate.Membership
	// Last is when it was last seen.
	Last unit.Instant
}

// Senders lists what the host has lately sent to groups. The zero value is empty.
type Senders struct{ list []Sender }

// Saw notes a packet. A sender that finds the list full is left out.
func (s *Senders) Saw(now unit.Instant, m nodestate.Membership) {
	switch i, ok := slices.BinarySearchFunc(s.Active(now), m, Sender.Compare); {
	case ok:
		s.list[i].Last = now
	case len(s.list) < maxSenders:
		s.list = slices.Insert(s.list, i, Sender{m, now})
	}
}

// Active returns the senders, sorted. The slice is valid until the next call of a method.
func (s *Senders) Active(now unit.Instant) []Sender {
	s.list = slices.DeleteFunc(s.list, func(x Sender) bool { return now.Sub(x.Last) > senderLife })
	return s.list
}
