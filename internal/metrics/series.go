package metrics

import (
	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/overview"
	"github.com/meshd/meshd/internal/version"
)

// The names are relied on by dashboards and alerts: add freely, rename nothing.

func (s scrape) node(o overview.Overview) {
	status := o.Status
	s.gauge("info", "The node's name and meshd's version.", 1, "node", status.Name, "version", version.String())
	s.gauge("nodes", "Reachable nodes, this one included.", float64(len(o.Topology.Nodes)))
	s.gauge("synced", "Whether the node agrees on mesh time with its slotted neighbors, or has no slots.", oneIf(status.Synced))
	s.gauge("clock_error_seconds", "The largest disagreement on mesh time with a slotted neighbor.", float64(status.ClockErrorUS)/1e6)
	s.gauge("realtime", "Whether the data path has real-time priority.", oneIf(status.Realtime))
	s.gauge("warnings", "What the operator has to see to, as meshctl status lists it.", float64(len(status.Warnings)))
	t := status.Traffic
	for direction, v := range map[api.Direction]api.Volume{api.Sent: t.Sent, api.Received: t.Received, api.Relayed: t.Relayed} {
		s.counter("packets_total", "IP packets from this host, to it, and through it.", v.Packets, "direction", string(direction))
		s.counter("bytes_total", "IP bytes from this host, to it, and through it.", v.Bytes, "direction", string(direction))
	}
	for reason, n := range status.Drops {
		s.counter("drops_total", "Frames, packets and messages that were given up.", n, "reason", reason)
	}
}

func (s scrape) links(o overview.Overview) {
	for _, i := range o.Status.Interfaces {
		on := []string{"interface", i.Name}
		s.gauge("interface_up", "Whether the interface is there and running.", oneIf(i.Up), on...)
		s.gauge("interface_speed_bytes", "The interface's rate, in bytes a second.", float64(i.Rate)/8, on...)
		s.gauge("interface_neighbors", "Nodes with a two-way link on the interface.", float64(i.Neighbors), on...)
		s.gauge("interface_mismatches", "Nodes in range that share the channel in another way.", float64(len(i.Mismatches)), on...)
	}
	for _, n := range o.Neighbors {
		link := []string{"neighbor", n.Name, "interface", n.Interface}
		s.gauge("neighbor_delivery_ratio", "The share of frames that cross the link, in its worse direction.", n.Delivery, link...)
		s.gauge("neighbor_queued_bytes", "Best effort that waits for the link.", float64(n.QueuedBytes), link...)
	}
	for _, f := range o.Slots {
		counts := map[api.SlotState]float64{
			api.SlotControl: 0, api.SlotReserved: 0, api.SlotHeld: 0, api.SlotLeased: 0, api.SlotTurn: 0, api.SlotBlocked: 0, api.SlotFree: 0,
		}
		for _, slot := range f.Slots {
			counts[slot.State]++
		}
		for state, n := range counts {
			s.gauge("slots", "Slots of the frame, by their use.", n, "interface", f.Interface, "state", string(state))
		}
	}
}

func (s scrape) flows(o overview.Overview) {
	s.counter("refusals_total", "Requests made at this node that were refused, without dry runs.", o.Refusals.Total)
	s.gauge("flows", "Flows that start, pass or end here.", float64(len(o.Flows)))
	for _, f := range o.Flows {
		s.gauge("flow_reserved", "Whether the flow is reserved, and not repairing or lost.", oneIf(f.State == api.FlowReserved), "flow", f.ID)
		if f.Spec != nil {
			s.gauge("flow_rate_bytes", "The flow's rate in each direction, in IP bytes a second.", float64(f.Spec.Rate)/8, "flow", f.ID)
		}
		if len(f.Members) == 0 {
			s.promise(f.ID, f.DelayBoundMS, f.Measured)
		}
		for _, m := range f.Members {
			s.gauge("flow_member_reserved", "Whether a flow to a group is reserved to this member.", oneIf(m.State == api.FlowReserved), "flow", f.ID, "member", m.Name)
			s.promise(f.ID, m.DelayBoundMS, m.Measured)
		}
	}
}

// promise gives the bound the labels of the measures, so that a rule can compare them.
func (s scrape) promise(id string, boundMS float64, directions []api.Measured) {
	for _, m := range directions {
		way := []string{"flow", id, "from", m.From, "to", m.To}
		s.gauge("flow_delay_bound_seconds", "The promised one-way delay.", boundMS/1e3, way...)
		s.gauge("flow_delay_p99_seconds", "The delay that 99% of arrivals have kept to since the flow was last reserved.", m.DelayP99MS/1e3, way...)
		s.counter("flow_packets_total", "Packets sent within the flow's rate since it was last reserved.", m.Packets, way...)
		s.counter("flow_lost_packets_total", "Those of the flow's packets that did not arrive.", uint64(m.Loss*float64(m.Packets)+0.5), way...)
	}
}
