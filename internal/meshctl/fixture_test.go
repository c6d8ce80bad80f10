package meshctl

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/pkg/unit"
)

// mill is the middle node of barn, mill and pond, which relays a call.
func mill() *controltest.Fake {
	own := []netip.Prefix{netip.MustParsePrefix("10.77.0.2/24"), netip.MustParsePrefix("fd77::2/64")}
	call := api.FlowSpec{To: netip.MustParseAddr("10.77.0.3"), Rate: 80 * unit.Kbit, Port: 5004, BothWays: true}
	return &controltest.Fake{
		Self: api.Status{
			Name: "mill", ID: "5f1c", Addresses: own, Synced: true, ClockErrorUS: 42, Realtime: true, GuardUS: 300, UptimeS: 3725,
			Interfaces: []api.Interface{
				{Name: "wlan0", Up: true, Access: "tdma", Rate: 6 * unit.Mbit, MTU: 1500, Neighbors: 2},
				{Name: "eth0", Access: "wire"},
			},
			Drops: map[string]uint64{"queue_delay": 1207, "bad_key": 3, "no_route": 0},
		},
		NeighborList: []api.Neighbor{
			{Name: "barn", Interface: "wlan0", Access: "tdma", Delivery: 1, LastHeardMS: 31},
			{Name: "pond", Interface: "wlan0", Access: "tdma", Delivery: 0.934, LastHeardMS: 120, QueuedBytes: 4350},
		},
		NodeList: []api.Node{
			{Name: "mill", Addresses: own},
			{Name: "水車小屋", Hops: 2},
			{Name: "a\x1b[2J\nb", Hops: 10, Addresses: []netip.Prefix{netip.MustParsePrefix("10.77.0.9/24")}},
		},
		GroupList: []api.Group{
			{Address: netip.MustParseAddr("232.1.2.3"), Members: []api.Member{
				{Name: "mill", Path: []string{"mill"}},
				{Name: "pond", Sources: []netip.Addr{netip.MustParseAddr("10.77.0.1")}, Path: []string{"mill", "pond"}},
			}},
			{Address: netip.MustParseAddr("239.1.2.3"), Senders: []netip.Addr{netip.MustParseAddr("10.77.0.2")}},
		},
		Frames: []api.Frame{millFrame()},
		FlowList: []api.Flow{
			{ID: "barn-1", State: api.FlowReserved, Path: []string{"barn", "mill", "pond"}, DelayBoundMS: 47.5, Spec: &call},
			{ID: "mill-3", State: api.FlowReserved, Path: []string{"mill", "pond"}, DelayBoundMS: 12, Estimated: true, Spec: &call, Measured: []api.Measured{
				{From: "mill", To: "pond", Packets: 2500, Loss: 0.0004, DelayP99MS: 9.5},
				{From: "pond", To: "mill", Packets: 2500, Loss: 0.002, DelayP99MS: 7},
			}},
			{ID: "pond-4", State: api.FlowLost, DelayBoundMS: 50, Reason: "no route from mill to gate"},
		},
		OnRoutes: millRoutes, OnReserve: millReserve,
		OnDescribe: millDescribe, OnEcho: millEcho, OnCapacity: millCapacity, OnWatch: millWatch,
		OnRelease: func(id string) error {
			if id != "mill-1" {
				return fmt.Errorf("there is no flow %s", id)
			}
			return nil
		},
	}
}

func millRoutes(metric string) ([]api.Route, error) {
	if metric != "" && metric != "airtime" {
		return nil, fmt.Errorf("there is no metric %s", metric)
	}
	return []api.Route{
		{Destination: netip.MustParsePrefix("0.0.0.0/0"), Path: []string{"mill", "pond", "gate"}, Metric: "airtime", Cost: 3.0666},
		{Destination: netip.MustParsePrefix("10.77.0.1/32"), Path: []string{"mill", "barn"}, Metric: "airtime", Cost: 10},
	}, nil
}

func millReserve(_ context.Context, spec api.FlowSpec) (api.Flow, error) {
	if spec.Rate > unit.Mbit {
		return api.Flow{State: api.FlowRefused, Reason: "mill to pond needs 70 slots and has 28"}, nil
	}
	if spec.DryRun {
		return api.Flow{State: api.FlowFits, Path: []string{"mill", "pond"}, DelayBoundMS: 12, Estimated: true, Spec: &spec}, nil
	}
	return api.Flow{ID: "mill-1", State: api.FlowReserved, Path: []string{"mill", "pond"}, DelayBoundMS: 40, Spec: &spec}, nil
}

func millFrame() api.Frame {
	f := api.Frame{Interface: "wlan0", SlotUS: 500}
	add := func(n int, state api.SlotState, from, to, flow string) {
		for range n {
			f.Slots = append(f.Slots, api.Slot{Index: len(f.Slots), State: state, From: from, To: to, Flow: flow})
		}
	}
	add(6, api.SlotControl, "", "", "")
	add(3, api.SlotReserved, "barn", "mill", "barn-1")
	add(3, api.SlotReserved, "mill", "pond", "barn-1")
	add(3, api.SlotBlocked, "pond", "gate", "")
	add(7, api.SlotFree, "", "", "")
	add(1, api.SlotHeld, "mill", "barn", "mill-2")
	add(22, api.SlotLeased, "mill", "pond", "")
	add(14, api.SlotBlocked, "pond", "gate", "")
	add(21, api.SlotFree, "", "", "")
	return f
}
