package config

import (
	"errors"
	"math"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

func readFlows(root *strict.Table, own []netip.Prefix, mtu int) []api.FlowSpec {
	var all []api.FlowSpec
	for _, t := range root.Entries("flow") {
		spec := readFlow(t, mtu)
		if hasAddress(own, spec.To) {
			t.Errorf("to", "%v is this node's own address; give the address of the other end", spec.To)
		}
		all = append(all, spec)
	}
	return all
}

func readFlow(t *strict.Table, mtu int) api.FlowSpec {
	var s api.FlowSpec
	hasTo := strict.Required(t, "to", &s.To, strict.Text(api.ParseAddr), `"10.77.0.5"`)
	hasRate := readTerms(t, &s, mtu)
	readMarks(t, &s.Port, &s.Proto, &s.DSCP)
	strict.Field(t, "wormhole", &s.Wormhole, strict.Boolean)
	strict.Field(t, "for", &s.For, strict.TextOrNumber(strict.ParseDuration))
	if bad, ok := errors.AsType[*api.SpecError](s.Validate()); ok && hasTo && hasRate {
		t.Errorf(bad.Key, "%s", bad.Problem)
	}
	return s
}

// readTerms reads what a reservation asks for, and reports whether it has a rate.
func readTerms(t *strict.Table, s *api.FlowSpec, mtu int) bool {
	hasRate := strict.Required(t, "rate", &s.Rate, strict.TextOrNumber(unit.ParseRate), `"80kbit"`)
	strict.Field(t, "burst", &s.Burst, strict.TextOrNumber(unit.ParseRate))
	strict.Field(t, "packet_size", &s.PacketSize, strict.Integer(api.MinPacketSize, api.MaxPacketSize))
	if s.PacketSize > mtu {
		t.Errorf("packet_size", "packets of %d bytes do not fit the mesh's MTU; write at most %d, or raise mtu", s.PacketSize, mtu)
	}
	strict.Field(t, "max_delay", &s.MaxDelay, strict.TextOrNumber(strict.ParseDuration))
	strict.Field(t, "both_ways", &s.BothWays, strict.Boolean)
	strict.Field(t, "priority", &s.Priority, strict.Integer[uint8](0, math.MaxUint8))
	return hasRate
}

// readMarks reads the keys by which both flows and rules pick their packets.
func readMarks(t *strict.Table, port *uint16, proto *api.Proto, dscp **api.DSCP) {
	strict.Field(t, "port", port, strict.Integer[uint16](1, math.MaxUint16))
	strict.Field(t, "proto", proto, strict.TextOrNumber(api.ParseProto))
	strict.Field(t, "dscp", dscp, strict.Optional(strict.TextOrNumber(api.ParseDSCP)))
}
