package reserve

import (
	"slices"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// Forwarding returns the directions of flows that the data path is to send on,
// and those that it is to measure as they leave the mesh.
func (a *Agent) Forwarding() (flows []forward.Flow, exits []forward.Exit) {
	for _, l := range a.legs {
		if l.state != reserved || l.isBranch() {
			continue
		}
		for _, s := range l.sides() {
			if s.sends() < directions(l.spec) {
				flows = append(flows, a.sending(l, s))
			}
		}
		if _, ok := l.farEnd(); ok {
			exits = append(exits, forward.Exit{Key: l.key(l.index == 0), Serial: l.serial()})
		}
	}
	return a.addTrees(flows, exits)
}

// addTrees adds a flow for each link of a tree, and an exit where a branch ends.
func (a *Agent) addTrees(flows []forward.Flow, exits []forward.Exit) ([]forward.Flow, []forward.Exit) {
	for _, l := range a.liveBranches() {
		b := forward.Branch{Bit: l.branch.bit, Member: l.path.destination()}
		s, ok := l.path.onward(l.index)
		if !ok {
			exits = append(exits, forward.Exit{Key: l.key(false), Serial: l.serial(), Branch: b})
			continue
		}
		i := slices.IndexFunc(flows, func(f forward.Flow) bool { return f.Key == l.key(false) && f.Next == s.neighbor })
		if i < 0 {
			i, flows = len(flows), append(flows, a.sending(l, s))
		}
		// Branches have different windows on a link only if they have come to it by different ways.
		flows[i].Slots = flows[i].Slots.Union(a.sending(l, s).Slots)
		flows[i].Branches = append(flows[i].Branches, b)
	}
	return flows, exits
}

func (l *leg) serial() uint32 { return l.attempt*(maxMends+1) + uint32(l.mends) }

func (l *leg) key(reverse bool) forward.FlowKey {
	return forward.FlowKey{Source: l.id.source, Number: l.flow().number, Reverse: reverse}
}

// farEnd returns the flow's other end, if this node is one.
func (l *leg) farEnd() (nodestate.ID, bool) {
	if l.index == 0 {
		return l.path.node(len(l.path)), true
	}
	return l.id.source, l.index == len(l.path) && l.mend == nil
}

func (a *Agent) sending(l *leg, s side) forward.Flow {
	f := forward.Flow{Key: l.key(!s.onward), Next: s.neighbor, Rate: l.spec.Rate}
	if g, timing := l.grants[s.sends()][s.hop], a.policy.Timing; g.access == slotted {
		f.Slots, f.Deadline, f.Pace = a.slotsInUse(s, g), l.deadline(s.sends(), s.hop, timing), l.pace(g, timing)
	}
	if exit, ok := l.farEnd(); ok {
		f.Entry = &forward.Entry{Spec: l.spec, Exit: exit, Tolerance: l.tolerance}
		switch {
		case l.spec.Wormhole:
			f.Entry.Wormhole = l.wormhole(exit)
		case l.isBranch():
			f.Entry.Exit = 0
		}
	}
	return f
}

func (a *Agent) slotsInUse(s side, g grant) (used slots.Set) {
	for _, k := range a.booked {
		if k.port == s.neighbor.Port && k.Peer == s.peer() && k.Sending && !k.Held && k.grant.window == g.window && k.grant.scatter == g.scatter {
			used = used.Union(k.Slots)
		}
	}
	return used
}

// Links returns the links that flows depend on.
func (a *Agent) Links() []nodestate.Neighbor {
	var links []nodestate.Neighbor
	for _, l := range a.legs {
		for _, s := range l.sides() {
			if !slices.Contains(links, s.neighbor) {
				links = append(links, s.neighbor)
			}
		}
	}
	return links
}
