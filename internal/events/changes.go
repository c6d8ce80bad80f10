package events

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// A Snapshot holds a node's reports at one time. A Feed keeps it, so nothing
// in it may change afterwards.
type Snapshot struct {
	Time      time.Time
	Status    api.Status
	Neighbors []api.Neighbor
	Nodes     []api.Node
	Routes    []api.Route
	Flows     []api.Flow
}

// changes lists causes before their effects: a link before the routes over it.
func changes(old, now Snapshot) []api.Event {
	events := slices.Concat(
		presence(upInterfaces(old), upInterfaces(now), api.EventInterfaceUp, api.EventInterfaceDown),
		presence(links(old), links(now), api.EventLinkUp, api.EventLinkDown),
		syncChanges(old.Status.Synced, now.Status.Synced),
		presence(nodes(old), nodes(now), api.EventNodeJoined, api.EventNodeLeft),
		routeChanges(old.Routes, now.Routes),
		flowChanges(old.Flows, now.Flows),
	)
	for i := range events {
		events[i].Time = now.Time
	}
	return events
}

// A subject is an interface, a link or a node: something that is there or not.
type subject struct{ node, iface string }

func upInterfaces(s Snapshot) (up []subject) {
	for _, i := range s.Status.Interfaces {
		if i.Up {
			up = append(up, subject{iface: i.Name})
		}
	}
	return up
}

func nodes(s Snapshot) (all []subject) {
	for _, n := range s.Nodes {
		all = append(all, subject{node: n.Name})
	}
	return all
}

// links leaves out a neighbour whose state has yet to arrive. It goes by its ID
// until then, and its link would seem to break when the name is learnt.
func links(s Snapshot) (named []subject) {
	for _, n := range s.Neighbors {
		if slices.ContainsFunc(s.Nodes, func(known api.Node) bool { return known.Name == n.Name }) {
			named = append(named, subject{n.Name, n.Interface})
		}
	}
	return named
}

func presence(old, now []subject, came, went api.EventKind) (events []api.Event) {
	compare(old, now, func(s subject) subject { return s }, func(before, after *subject) {
		switch {
		case before == nil:
			events = append(events, api.Event{Kind: came, Node: after.node, Interface: after.iface})
		case after == nil:
			events = append(events, api.Event{Kind: went, Node: before.node, Interface: before.iface})
		}
	})
	return events
}

func syncChanges(old, now bool) []api.Event {
	switch {
	case old == now:
		return nil
	case now:
		return []api.Event{{Kind: api.EventSyncGained}}
	}
	return []api.Event{{Kind: api.EventSyncLost}}
}

// routeChanges ignores costs, which move with every measurement.
func routeChanges(old, now []api.Route) (events []api.Event) {
	compare(old, now, func(r api.Route) netip.Prefix { return r.Destination }, func(before, after *api.Route) {
		switch {
		case after == nil:
			events = append(events, api.Event{Kind: api.EventRouteRemoved, Destination: before.Destination})
		case before == nil:
			events = append(events, api.Event{Kind: api.EventRouteAdded, Destination: after.Destination, Path: after.Path})
		case !slices.Equal(before.Path, after.Path):
			events = append(events, api.Event{Kind: api.EventRouteChanged, Destination: after.Destination, Path: after.Path})
		}
	})
	return events
}

// flowChanges reports what changes a promise, and not each new reason that a
// lost flow meets as it keeps trying.
func flowChanges(old, now []api.Flow) (events []api.Event) {
	compare(old, now, func(f api.Flow) string { return f.ID }, func(before, after *api.Flow) {
		switch {
		case after == nil:
			events = append(events, api.Event{Kind: api.EventFlowEnded, Flow: before.ID})
		case before == nil:
			events = append(events, flowEvent(api.EventFlowAdded, after))
		case before.State != after.State, before.DelayBoundMS != after.DelayBoundMS, !slices.Equal(before.Path, after.Path),
			!slices.EqualFunc(before.Members, after.Members, samePromise):
			events = append(events, flowEvent(api.EventFlowChanged, after))
		}
	})
	return events
}

func samePromise(a, b api.FlowMember) bool {
	return a.Name == b.Name && a.State == b.State && a.DelayBoundMS == b.DelayBoundMS
}

func flowEvent(kind api.EventKind, f *api.Flow) api.Event {
	return api.Event{Kind: kind, Flow: f.ID, State: f.State, Path: f.Path, DelayBoundMS: f.DelayBoundMS, Estimated: f.Estimated, Reason: f.Reason}
}
