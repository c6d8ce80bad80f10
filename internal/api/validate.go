package api

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// The limits of a FlowSpec. They catch slips of the unit; whether the mesh
// can carry a flow is for admission to say.
const (
	minFlowRate = 100 * unit.Bit
	maxFlowRate = 100 * unit.Gbit
	maxMaxDelay = time.Minute
	maxFor      = 10 * 365 * 24 * time.Hour // far from overflowing an Instant
)

// The sizes that an IP packet can have.
const (
	MinPacketSize = 20 // an IPv4 header
	MaxPacketSize = 65535
)

// A SpecError says which field of a FlowSpec is wrong, so that the config can
// point at a line and meshctl at a flag.
type SpecError struct {
	// Key is the field's name in the config, such as "packet_size".
	Key string
	// Problem says what is wrong and how to fix it.
	Problem string
}

func (e *SpecError) Error() string { return e.Key + ": " + e.Problem }

func specErrorf(key, format string, args ...any) error {
	return &SpecError{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// Validate returns a *SpecError if no mesh could make sense of s.
func (s FlowSpec) Validate() error {
	if err := validateTo(s.To); err != nil {
		return err
	}
	return s.ValidateTerms()
}

// ValidateTerms is Validate for a spec whose destination is not known yet.
func (s FlowSpec) ValidateTerms() error {
	switch {
	case s.ToGroup() && s.Wormhole:
		return specErrorf("wormhole", "a wormhole has two ends, and %v is a group; give the address of one node", s.To)
	case s.ToGroup() && s.BothWays:
		return specErrorf("both_ways", "a flow to a group goes one way; leave this out, and reserve at each node that sends to %v", s.To)
	case s.ToGroup() && s.DryRun:
		return specErrorf("dry_run", "a group's branches are planned around the slots that the earlier ones hold, and a dry run holds none; try it with --for 1s")
	case s.Rate == 0:
		return specErrorf("rate", "missing; give the flow's rate, such as 80kbit")
	case s.Rate < minFlowRate || s.Rate > maxFlowRate:
		return specErrorf("rate", "%v is out of range; give %v to %v", s.Rate, minFlowRate, maxFlowRate)
	case s.Burst != 0 && (s.Burst <= s.Rate || s.Burst > maxFlowRate):
		return specErrorf("burst", "%v is out of range; give the flow's peak rate, above its rate of %v and at most %v", s.Burst, s.Rate, maxFlowRate)
	case s.Wormhole && (s.Port != 0 || s.Proto != ProtoAny || s.DSCP != nil):
		return specErrorf("wormhole", "a wormhole carries whatever is routed over it; leave out port, proto and dscp")
	case s.PacketSize != 0 && (s.PacketSize < MinPacketSize || s.PacketSize > MaxPacketSize):
		return specErrorf("packet_size", "%d is not the size of an IP packet; give %d to %d bytes, headers included", s.PacketSize, MinPacketSize, MaxPacketSize)
	case s.Port != 0 && s.Proto != ProtoAny && s.Proto != ProtoTCP && s.Proto != ProtoUDP:
		return specErrorf("port", "only tcp and udp are matched by port, not %v; leave out the port or change the protocol", s.Proto)
	case s.DSCP != nil && *s.DSCP > maxDSCP:
		return specErrorf("dscp", "%v is out of range; give 0 to 63", *s.DSCP)
	case s.MaxDelay < 0 || s.MaxDelay > maxMaxDelay:
		return specErrorf("max_delay", "%v is out of range; give a positive time of at most a minute, such as 60ms", s.MaxDelay)
	case s.For < 0 || s.For > maxFor:
		return specErrorf("for", "%v is out of range; give a positive time such as 10m, or leave it out to last until released", s.For)
	}
	return nil
}

func validateTo(to netip.Addr) error {
	const fix = "give the mesh address of the other end, such as 10.77.0.5, or a multicast group"
	switch {
	case !to.IsValid():
		return specErrorf("to", "missing; %s", fix)
	case to.Zone() != "":
		return specErrorf("to", "a mesh address has no zone; write %v", to.WithZone(""))
	case to.Is4In6():
		return specErrorf("to", "%v is an IPv4 address in IPv6 form; write %v", to, to.Unmap())
	case to.IsLinkLocalMulticast() || to.IsInterfaceLocalMulticast():
		return specErrorf("to", "%v is a multicast group of link scope or less, which cannot be reserved; use one such as 239.1.2.3 or ff05::1:2:3", to)
	case !to.IsGlobalUnicast() && !to.IsMulticast():
		return specErrorf("to", "%v is not an address that a mesh routes to; %s", to, fix)
	}
	return nil
}

// ParseAddr reads the address of a flow's other end.
func ParseAddr(s string) (netip.Addr, error) {
	s = strings.TrimSpace(s)
	if p, err := netip.ParsePrefix(s); err == nil {
		return netip.Addr{}, fmt.Errorf("%q has a prefix length, and a flow goes to one address; write %v", s, p.Addr())
	}
	a, err := netip.ParseAddr(s)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("%q is not an IP address; give one such as 10.77.0.5 (`meshctl nodes` lists them)", s)
	}
	return a, nil
}
