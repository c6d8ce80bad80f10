package config

import (
	"errors"
	"math"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

func readFlows(root *table, own []netip.Prefix, mtu int) []api.FlowSpec {
	var all []api.FlowSpec
	for _, t := range root.entries("flow") {
		spec := readFlow(t, mtu)
		if hasAddress(own, spec.To) {
			t.errorf("to", "%v is this node's own address; give the address of the other end", spec.To)
		}
		all = append(all, spec)
	}
	return all
}

func readFlow(t *table, mtu int) api.FlowSpec {
	var s api.FlowSpec
	hasTo := required(t, "to", &s.To, text(api.ParseAddr), `"10.77.0.5"`)
	hasRate := readTerms(t, &s, mtu)
	readMarks(t, &s.Port, &s.Proto, &s.DSCP)
	field(t, "wormhole", &s.Wormhole, boolean)
	field(t, "for", &s.For, textOrNumber(unit.ParseDuration))
	if bad, ok := errors.AsType[*api.SpecError](s.Validate()); ok && hasTo && hasRate {
		t.errorf(bad.Key, "%s", bad.Problem)
	}
	return s
}

// readTerms reads what a reservation asks for, and reports whether it has a rate.
func readTerms(t *table, s *api.FlowSpec, mtu int) bool {
	hasRate := required(t, "rate", &s.Rate, textOrNumber(unit.ParseRate), `"80kbit"`)
	field(t, "burst", &s.Burst, textOrNumber(unit.ParseRate))
	field(t, "packet_size", &s.PacketSize, integer(api.MinPacketSize, api.MaxPacketSize))
	if s.PacketSize > mtu {
		t.errorf("packet_size", "packets of %d bytes do not fit the mesh's MTU; write at most %d, or raise mtu", s.PacketSize, mtu)
	}
	field(t, "max_delay", &s.MaxDelay, textOrNumber(unit.ParseDuration))
	field(t, "both_ways", &s.BothWays, boolean)
	field(t, "priority", &s.Priority, integer[uint8](0, math.MaxUint8))
	return hasRate
}

// readMarks reads the keys by which both flows and rules pick their packets.
func readMarks(t *table, port *uint16, proto *api.Proto, dscp **api.DSCP) {
	field(t, "port", port, integer[uint16](1, math.MaxUint16))
	field(t, "proto", proto, textOrNumber(api.ParseProto))
	field(t, "dscp", dscp, optional(textOrNumber(api.ParseDSCP)))
}
