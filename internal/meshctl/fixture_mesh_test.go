package meshctl

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// millDescribe knows pond, which announces every field, and gate, which announces few.
func millDescribe(name string) (api.NodeState, error) {
	switch name {
	case "gate":
		return api.NodeState{Name: name, ID: "9a01", Hops: 2, Position: &api.Position{Lat: new(52.52), Lon: new(-1.5)}}, nil
	case "pond":
		return api.NodeState{
			Name: name, ID: "77e0", Hops: 1, AgeMS: 2500, Unheard: []string{"barn"}, Metrics: []string{"delay", "delay*1+energy*0.5"},
			Addresses: []netip.Prefix{netip.MustParsePrefix("10.77.0.3/24")}, Announce: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")},
			Position: &api.Position{X: new(200.0), Y: new(0.0)}, Velocity: &api.Velocity{East: 1.5, North: -0.25},
			Battery: new(0.0), ReceiveFraction: 0.25, QueuePackets: 3, FrameSlots: 80, ReservedSlots: []int{6, 7, 8, 20},
			Doze: &api.Doze{PeriodUS: 1_000_000, AwakeUS: 250_000, OffsetUS: 40_000}, Trust: new(0.9), CostUS: 500,
			Propagation: &api.Propagation{TxPowerDBM: 20, SensitivityDBM: -82, FirstMetreDB: 40, Exponents: []float64{2, 2.7, 3, 2}},
			Links: []api.LinkState{
				{Peer: "mill", Kind: "radio", Rate: 6 * unit.Mbit, Delivery: 0.93, Outlook: "waning", SignalDBM: -71, Retries: 0.2, DelayUS: 1800},
				{Peer: "well", Kind: "radio", Rate: 6 * unit.Mbit, Delivery: 1, Outlook: "lasting", Inferred: true, SignalDBM: -60, SignalInferred: true},
				{Peer: "a\x1b[2J\nb", Kind: "tunnel", Rate: 20 * unit.Mbit, Delivery: 1, Outlook: "lasting", CostUS: 9000},
			},
		}, nil
	}
	return api.NodeState{}, fmt.Errorf("there is no node %s", name)
}

// millEcho follows a path on which "" is a node that does not answer.
func millEcho(r api.EchoRequest) (api.Echo, error) {
	var path []string
	switch {
	case r.Node == "gate" && r.Metric == "energy":
		path = []string{"a\x1b[2J\nb", "", "gate"}
	case r.Node == "gate":
		path = []string{"pond", "gate"}
	case r.Node == "well":
		path = []string{"pond", ""}
	default:
		return api.Echo{}, fmt.Errorf("there is no node %s", r.Node)
	}
	if r.Hops > 0 {
		path = path[:min(len(path), int(r.Hops))]
	}
	from := path[len(path)-1]
	if from == "" {
		return api.Echo{}, nil
	}
	return api.Echo{From: from, Reached: from == r.Node, Hops: len(path), RTTMS: 1.25 * float64(len(path))}, nil
}

func millCapacity(name string) (api.Capacity, error) {
	if name != "gate" {
		return api.Capacity{Node: name}, nil
	}
	return api.Capacity{Node: name, Paths: []api.PathCapacity{
		{Path: []string{"mill", "pond", "gate"}, OneWay: 1200 * unit.Kbit, BothWays: 600 * unit.Kbit, LeastDelayMS: 23.5, Limit: "slots from pond to gate"},
		{Path: []string{"mill", "barn", "gate"}, OneWay: 40 * unit.Kbit, Limit: "airtime at barn", Estimated: true},
	}}, nil
}

func millWatch(_ context.Context, emit func(api.Event) error) error {
	for i, e := range []api.Event{
		{Kind: api.EventWatching, Node: "mill"},
		{Kind: api.EventLinkDown, Node: "pond", Interface: "wlan0"},
		{Kind: api.EventSyncLost},
		{Kind: api.EventNodeJoined, Node: "a\x1b[2J\nb"},
		{Kind: api.EventRouteChanged, Destination: netip.MustParsePrefix("0.0.0.0/0"), Path: []string{"mill", "barn", "gate"}},
		{Kind: api.EventFlowChanged, Flow: "mill-1", State: api.FlowLost, Reason: "no route from mill to pond"},
		{Kind: api.EventFlowAdded, Flow: "mill-2", State: api.FlowReserved, Path: []string{"mill", "barn"}, DelayBoundMS: 12, Estimated: true},
	} {
		e.Time = time.Date(2026, time.March, 1, 9, 30, i, 0, time.UTC)
		if err := emit(e); err != nil {
			return err
		}
	}
	return errors.New("meshd is stopping")
}
