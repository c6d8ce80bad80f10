package nodestate

import (
	"math"
	"slices"

	"github.com/meshd/meshd/pkg/unit"
)

// An Inference lets a node leave the ordinary links of one radio out of its
// state. Every table fills them in: a link to each node that lists one to that
// radio, and to each inferring node that the maps put in range. What the node
// lists, and whom it names as unheard, overrides them.
//
// The positions are taken as announced, so that the links depend on the states
// alone and not on each node's clock.
type Inference struct {
	Port uint8
	// Rate is that of an ordinary link.
	Rate unit.Rate
}

func (s *State) site() (Site, bool) {
	if s.Fix == nil || s.Propagation == nil {
		return Site{}, false
	}
	return Site{*s.Fix, s.Propagation}, true
}

// predict returns the signal that a should get from b, or zero, and whether
// they should be in range.
func predict(a, b *State) (signal int, inRange bool) {
	here, okA := a.site()
	there, okB := b.site()
	if !okA || !okB {
		return 0, false
	}
	loss, ok := PathLoss(here, there)
	if !ok {
		return 0, false
	}
	return there.Radio.Signal(loss), loss <= budget(here.Radio, there.Radio)
}

// Signal returns the strength in dBm at which the radio is heard after a loss in dB.
func (p *Propagation) Signal(loss float64) int {
	return min(max(p.TxPower-int(math.Round(loss)), MinSignal), -1)
}

// implied returns the links from a to b that hold unless a lists or denies
// them. Both states are as they were sent, and a infers.
func implied(a, b *State) []Link {
	signal, inRange := predict(a, b)
	ordinary := Link{Peer: b.ID, Port: a.Inference.Port, Kind: Radio, Rate: a.Inference.Rate, Delivery: 1,
		Signal: signal, SignalInferred: signal != 0, Inferred: true}
	var links []Link
	for _, l := range b.linksTo(a.ID) {
		if l.Kind == Radio && l.PeerPort == ordinary.Port {
			ordinary.PeerPort = l.Port
			links = append(links, ordinary)
		}
	}
	if len(links) == 0 && inRange && b.Inference != nil && !b.denies(a.ID) {
		ordinary.PeerPort = b.Inference.Port
		links = append(links, ordinary)
	}
	return links
}

func (s *State) denies(id ID) bool { return slices.Contains(s.Unheard, id) }

// inferLinks updates the inferred links between e, whose state is new, and
// every other node.
func (t *Table) inferLinks(e *entry) {
	for _, other := range t.sorted {
		if other != e {
			e.inferLinksTo(other.sent)
			other.inferLinksTo(e.sent)
		}
	}
}

// inferLinksTo takes the peer's state as it was sent.
func (e *entry) inferLinksTo(peer *State) {
	if e.sent.Inference == nil {
		return
	}
	id := peer.ID
	links := slices.Clone(e.sent.linksTo(id))
	if !e.sent.denies(id) {
		for _, l := range implied(e.sent, peer) {
			if e.sent.LinkTo(l.Neighbor()) == nil {
				links = append(links, l)
			}
		}
	}
	slices.SortFunc(links, compareLinks)
	if slices.Equal(links, e.state.linksTo(id)) {
		return
	}
	// Others may be reading the old state.
	state := *e.state
	state.Links = append(slices.DeleteFunc(slices.Clone(state.Links), func(l Link) bool { return l.Peer == id }), links...)
	slices.SortFunc(state.Links, compareLinks)
	e.state = &state
}

func compareLinks(a, b Link) int { return a.Neighbor().Compare(b.Neighbor()) }
