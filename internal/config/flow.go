package config

import (
	"errors"
	"math"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

func readFlows(root *table, own []netip.Prefix) []api.FlowSpec {
	var all []api.FlowSpec
	for _, t := range root.entries("flow") {
		spec := readFlow(t)
		if hasAddress(own, spec.To) {
			t.errorf("to", "%v is this node's own address; give the address of the other end", spec.To)
		}
		all = append(all, spec)
	}
	return all
}

func readFlow(t *table) api.FlowSpec {
	var s api.FlowSpec
	hasTo := required(t, "to", &s.To, text(api.ParseAddr), `"10.77.0.5"`)
	hasRate := required(t, "rate", &s.Rate, textOrNumber(unit.ParseRate), `"80kbit"`)
	field(t, "packet_size", &s.PacketSize, integer(api.MinPacketSize, api.MaxPacketSize))
	field(t, "port", &s.Port, integer[uint16](1, math.MaxUint16))
	field(t, "proto", &s.Proto, textOrNumber(api.ParseProto))
	if dscp := new(api.DSCP); field(t, "dscp", dscp, textOrNumber(api.ParseDSCP)) {
		s.DSCP = dscp
	}
	field(t, "max_delay", &s.MaxDelay, textOrNumber(unit.ParseDuration))
	field(t, "both_ways", &s.BothWays, boolean)
	field(t, "priority", &s.Priority, integer[uint8](0, math.MaxUint8))
	field(t, "for", &s.For, textOrNumber(unit.ParseDuration))
	if bad, ok := errors.AsType[*api.SpecError](s.Validate()); ok && hasTo && hasRate {
		t.errorf(bad.Key, "%s", bad.Problem)
	}
	return s
}
