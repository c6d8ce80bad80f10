package meshclient

import (
	"math"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// A Request asks for a flow. Only To and Rate are required.
type Request struct {
	// To is the other end, or a multicast group.
	To netip.Addr
	// Rate counts IP bytes, in each direction that is reserved.
	Rate unit.Rate
	// PacketSize is that of the flow's IP packets, headers included.
	PacketSize int
	// Proto, such as "udp", and Port, which is the source's or the destination's,
	// narrow the flow. Without them every packet to the address belongs to it.
	Proto string
	Port  uint16
	// MaxDelay is the largest one-way bound that is acceptable.
	MaxDelay time.Duration
	BothWays bool
	// Priority lets the flow pre-empt those with a lower one.
	Priority uint8
	// For ends the flow by itself, even if the program has died.
	For time.Duration
}

func (r Request) spec() (api.FlowSpec, error) {
	spec := api.FlowSpec{
		To: r.To.Unmap(), Rate: r.Rate, PacketSize: r.PacketSize, Port: r.Port,
		MaxDelay: r.MaxDelay, BothWays: r.BothWays, Priority: r.Priority, For: r.For,
	}
	if r.Proto != "" {
		var err error
		if spec.Proto, err = api.ParseProto(r.Proto); err != nil {
			return spec, err
		}
	}
	return spec, spec.Validate()
}

// A Flow is a reservation, as it stood when meshd was asked.
type Flow struct {
	ID string
	// Reserved is false while the flow is being repaired or is lost. Its packets
	// then go as best effort, and meshd keeps trying.
	Reserved bool
	// Reason says why the flow is not reserved, or how it falls short of its promise.
	Reason string
	// Path names the nodes from the source on.
	Path []string
	// DelayBound is the one-way delay that 99% of the packets are promised. It is
	// only an estimate if Estimated is set.
	DelayBound time.Duration
	Estimated  bool
	// Delay is what 99% of the packets have kept to, and Loss the share that has not
	// arrived. Each is that of the worse direction, and zero before there is traffic.
	Delay time.Duration
	Loss  float64
}

func flowOf(f api.Flow) Flow {
	flow := Flow{
		ID: f.ID, Reserved: f.State == api.FlowReserved, Reason: f.Reason, Path: f.Path,
		DelayBound: duration(f.DelayBoundMS), Estimated: f.Estimated,
	}
	for _, m := range f.Measured {
		flow.Delay, flow.Loss = max(flow.Delay, duration(m.DelayP99MS)), max(flow.Loss, m.Loss)
	}
	return flow
}

func duration(ms float64) time.Duration { return time.Duration(math.Round(ms * 1e6)) }
