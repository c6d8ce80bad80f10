package scenario

import (
	"errors"
	"math"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// minPacketSize has room for the headers, the time of sending and a number.
	minPacketSize = 44
	maxRate       = 10 * unit.Gbit
	// maxPort keeps clear of the ports of downloads.
	maxPort = 40000
)

var kinds = []Kind{Call, Steady, Poisson, Saturating, Download, Multicast}

func (c *checker) checkFlows() {
	total, ports, mtu := 0, map[int]bool{}, math.MaxInt
	for _, n := range c.Nodes {
		mtu = min(mtu, n.config().MTU)
	}
	for i, f := range c.Flows {
		c.at, total = part{"traffic", i}, total+f.copies()
		if !c.need(slices.Contains(kinds, f.Kind), "kind", "%q is not known; write one of %v", f.Kind, kinds) ||
			!c.need(f.Count >= 0 && total <= maxFlows, "count", "a scenario has up to %d flows; write fewer", maxFlows) {
			return
		}
		c.checkEnds(f)
		if f.Kind == Download {
			c.need(f.Reserve == nil, "reserve", "a download has no rate to reserve; remove this line, or write kind = \"steady\"")
			continue
		}
		c.checkPackets(f, mtu)
		c.checkPorts(f, ports)
	}
}

func (c *checker) checkEnds(f Flow) {
	if f.From != Anyone {
		c.node("from", f.From)
	}
	if f.Kind == Multicast {
		c.checkMembers(f)
	} else if f.To != Anyone && c.node("to", f.To) {
		c.need(f.To != f.From, "to", "is the same node as from; name another")
	}
	if c.need(f.Start >= 0 && f.Start < c.Duration, "start", "%v is not within the run's %v; write an earlier time, or raise duration", f.Start, c.Duration) {
		last := f.startOf(f.copies() - 1)
		c.need(f.Every >= 0 && last < c.Duration, "every", "the last flow would start at %v, and the run ends at %v; shorten this, or raise duration", last, c.Duration)
	}
}

func (c *checker) checkPackets(f Flow, mtu int) {
	t := c.traffic(f)
	sized := c.need(t.Size >= minPacketSize && t.Size <= mtu, "packet_size", "%d bytes is out of range; write %d to the mesh's MTU of %d", t.Size, minPacketSize, mtu)
	if !c.need(t.Rate > 0 && t.Rate <= maxRate, "rate", "is missing or out of range; write a rate such as \"200kbit\", of at most %v", maxRate) || !sized || f.Reserve == nil {
		return
	}
	if bad, ok := errors.AsType[*api.SpecError](c.spec(f).ValidateTerms()); ok {
		c.need(false, "reserve", "%v", bad)
	}
}

func (c *checker) checkPorts(f Flow, taken map[int]bool) {
	for n := 0; f.Port != 0 && n < f.copies(); n++ {
		port := int(f.Port) + n*portStep
		if !c.need(port <= maxPort && !taken[port], "port", "%d is taken or above %d; give each flow its own, or remove this line", port, maxPort) {
			return
		}
		taken[port] = true
	}
}
