package routing

import "github.com/meshd/meshd/pkg/nodestate"

// Breaking reports whether either end of a link expects it to break within seconds.
func (v *View) Breaking(h Hop) bool {
	says := func(id nodestate.ID, to Neighbor) bool {
		s := v.graph.State(id)
		return s != nil && s.LinkTo(to) != nil && s.LinkTo(to).Outlook == nodestate.Breaking
	}
	return says(h.From, Neighbor{Port: h.Port, Node: h.To, PeerPort: h.PeerPort}) ||
		says(h.To, Neighbor{Port: h.PeerPort, Node: h.From, PeerPort: h.Port})
}
