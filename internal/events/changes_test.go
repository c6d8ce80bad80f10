package events

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/api"
)

var pond = netip.MustParsePrefix("10.77.0.3/32")

func barn() Snapshot {
	path := []string{"barn", "mill", "pond"}
	return Snapshot{
		Status:    api.Status{Name: "barn", Synced: true, Interfaces: []api.Interface{{Name: "wlan0", Up: true}}},
		Neighbors: []api.Neighbor{{Name: "mill", Interface: "wlan0"}},
		Nodes:     []api.Node{{Name: "barn"}, {Name: "mill"}, {Name: "pond"}},
		Routes:    []api.Route{{Destination: pond, Path: path}},
		Flows:     []api.Flow{{ID: "barn-1", State: api.FlowReserved, Path: path, DelayBoundMS: 40}},
	}
}

func wantEvents(t *testing.T, got []api.Event, want ...api.Event) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Prefix{})); diff != "" {
		t.Errorf("events differ (-want +got):\n%s", diff)
	}
}

func TestRadioFailsAndReturns(t *testing.T) {
	alone := Snapshot{
		Status: api.Status{Interfaces: []api.Interface{{Name: "wlan0"}}},
		Nodes:  []api.Node{{Name: "barn"}},
		Flows:  []api.Flow{{ID: "barn-1", State: api.FlowLost, Reason: "no route"}},
	}
	wantEvents(t, changes(barn(), alone),
		api.Event{Kind: api.EventInterfaceDown, Interface: "wlan0"},
		api.Event{Kind: api.EventLinkDown, Node: "mill", Interface: "wlan0"},
		api.Event{Kind: api.EventSyncLost},
		api.Event{Kind: api.EventNodeLeft, Node: "mill"},
		api.Event{Kind: api.EventNodeLeft, Node: "pond"},
		api.Event{Kind: api.EventRouteRemoved, Destination: pond},
		api.Event{Kind: api.EventFlowChanged, Flow: "barn-1", State: api.FlowLost, Reason: "no route"})
	path := barn().Routes[0].Path
	wantEvents(t, changes(alone, barn()),
		api.Event{Kind: api.EventInterfaceUp, Interface: "wlan0"},
		api.Event{Kind: api.EventLinkUp, Node: "mill", Interface: "wlan0"},
		api.Event{Kind: api.EventSyncGained},
		api.Event{Kind: api.EventNodeJoined, Node: "mill"},
		api.Event{Kind: api.EventNodeJoined, Node: "pond"},
		api.Event{Kind: api.EventRouteAdded, Destination: pond, Path: path},
		api.Event{Kind: api.EventFlowChanged, Flow: "barn-1", State: api.FlowReserved, Path: path, DelayBoundMS: 40})
}

func TestPathsMoveAndFlowsComeAndGo(t *testing.T) {
	s, direct := barn(), []string{"barn", "pond"}
	s.Time = time.Unix(7, 0)
	s.Routes[0].Path, s.Flows[0].Path = direct, direct
	wantEvents(t, changes(barn(), s),
		api.Event{Time: s.Time, Kind: api.EventRouteChanged, Destination: pond, Path: direct},
		api.Event{Time: s.Time, Kind: api.EventFlowChanged, Flow: "barn-1", State: api.FlowReserved, Path: direct, DelayBoundMS: 40})
	s = barn()
	s.Flows = []api.Flow{{ID: "barn-2", State: api.FlowReserved, DelayBoundMS: 9, Estimated: true}}
	wantEvents(t, changes(barn(), s),
		api.Event{Kind: api.EventFlowEnded, Flow: "barn-1"},
		api.Event{Kind: api.EventFlowAdded, Flow: "barn-2", State: api.FlowReserved, DelayBoundMS: 9, Estimated: true})
}

func TestReadingsAndNamelessNeighborsAreNoEvents(t *testing.T) {
	s := barn()
	s.Status.UptimeS, s.Neighbors[0].Delivery, s.Routes[0].Cost = 9, 0.5, 3
	s.Flows[0].Measured = []api.Measured{{Packets: 50}}
	s.Neighbors = append(s.Neighbors, api.Neighbor{Name: "5f1c", Interface: "wlan0"})
	wantEvents(t, changes(barn(), s))
}

func TestEventsLeadFromOneSetOfNodesToTheNext(t *testing.T) {
	names := rapid.SliceOf(rapid.StringMatching("[a-f]"))
	snapshot := func(names []string) (s Snapshot) {
		for _, name := range names {
			s.Nodes = append(s.Nodes, api.Node{Name: name})
		}
		return s
	}
	set := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	rapid.Check(t, func(t *rapid.T) {
		old, now := names.Draw(t, "old"), names.Draw(t, "now")
		known := set(old)
		for _, e := range changes(snapshot(old), snapshot(now)) {
			switch i, found := slices.BinarySearch(known, e.Node); {
			case e.Kind == api.EventNodeJoined && !found:
				known = slices.Insert(known, i, e.Node)
			case e.Kind == api.EventNodeLeft && found:
				known = slices.Delete(known, i, i+1)
			default:
				t.Fatalf("%s of %s among %v", e.Kind, e.Node, known)
			}
		}
		if !slices.Equal(known, set(now)) {
			t.Fatalf("the events lead to %v", known)
		}
	})
}
