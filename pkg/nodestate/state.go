package nodestate

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// LinkKind says what carries a link.
type LinkKind uint8

// The kinds of link.
const (
	Wire LinkKind = iota
	Radio
	Tunnel
)

// String returns "wire", "radio" or "tunnel".
func (k LinkKind) String() string {
	switch k {
	case Wire:
		return "wire"
	case Radio:
		return "radio"
	case Tunnel:
		return "tunnel"
	}
	return "unknown"
}

// A Link is one end's account of a working two-way link.
type Link struct {
	Peer ID
	// Port is this end's interface and PeerPort the other end's.
	Port, PeerPort uint8
	Kind           LinkKind
	Rate           unit.Rate
	// Delivery is the chance, from 0 to 1, that one transmission gets there.
	Delivery float64

	// The rest is optional; zero means unknown or none.

	// Signal is the strength at which the peer is received, in dBm.
	// SignalInferred says that it comes from the propagation maps.
	Signal         int
	SignalInferred bool
	// Retries is the mean number of repeats that a frame needs.
	Retries float64
	// Delay is the one-way time that a packet spends in the queue and on the way.
	Delay time.Duration
	// Cost is the operator's price for the link. Routing uses it in place of
	// the link's airtime.
	Cost    time.Duration
	Outlook Outlook
	// Inferred marks a link that the table has filled in: see [Inference].
	Inferred bool
}

// Neighbor returns the other end of the link.
func (l Link) Neighbor() Neighbor { return Neighbor{Port: l.Port, Node: l.Peer, PeerPort: l.PeerPort} }

// A Neighbor is the other end of one of a node's links.
type Neighbor struct {
	// Port is the interface on which the neighbour is heard.
	Port uint8
	Node ID
	// PeerPort is the neighbour's own interface.
	PeerPort uint8
}

// Compare orders neighbours by node, then by ports.
func (n Neighbor) Compare(o Neighbor) int {
	return cmp.Or(cmp.Compare(n.Node, o.Node), cmp.Compare(n.Port, o.Port), cmp.Compare(n.PeerPort, o.PeerPort))
}

// A State is what one node says about itself.
type State struct {
	ID   ID
	Name string
	// Addresses are the node's own, each with the length of its subnet.
	Addresses []netip.Prefix
	// Announce lists the networks behind the node.
	Announce []netip.Prefix
	// Groups is in the order of [Membership.Compare], without repeats.
	Groups []Membership
	// Links is in the order of [Neighbor.Compare], without repeats.
	Links []Link
	// Unheard names the nodes to which no link is to be inferred. The
	// [Diffuser] fills it in.
	Unheard []ID
	// Metrics lists the tables, besides the default, by which the node's
	// packets are to be routed. Every node computes them.
	Metrics []Weights
	Readings
}

// LinkTo returns the link that the state lists to n, or nil.
func (s *State) LinkTo(n Neighbor) *Link {
	links := s.linksTo(n.Node)
	for i := range links {
		if links[i].Neighbor() == n {
			return &links[i]
		}
	}
	return nil
}

// Reverse returns this state's account of the link l that node from lists, or
// nil. A link counts only while both of its ends list it.
func (s *State) Reverse(from ID, l *Link) *Link {
	return s.LinkTo(Neighbor{Port: l.PeerPort, Node: from, PeerPort: l.Port})
}

// lists reports whether the state has any link to peer.
func (s *State) lists(peer ID) bool { return len(s.linksTo(peer)) > 0 }

func (s *State) linksTo(peer ID) []Link {
	// This is the inner loop of all routing, and slices.BinarySearchFunc copies each Link.
	start := sort.Search(len(s.Links), func(i int) bool { return s.Links[i].Peer >= peer })
	end := start
	for end < len(s.Links) && s.Links[end].Peer == peer {
		end++
	}
	return s.Links[start:end]
}

// withdraws reports whether s takes back a way that old offered, so that
// packets routed by old are lost. Routes have already left a link that was breaking.
func (s *State) withdraws(old *State) bool {
	return slices.ContainsFunc(old.Links, func(l Link) bool { return l.Outlook != Breaking && s.LinkTo(l.Neighbor()) == nil }) ||
		slices.ContainsFunc(old.Announce, func(p netip.Prefix) bool { return !slices.Contains(s.Announce, p) })
}
