package forward

import (
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// A Rule is one of the config's, with the ID that its metric has in Snapshot.Routes.
type Rule struct {
	*config.Rule
	MetricID qosroute.MetricID
}

func (r Rule) matches(h ippacket.Header) bool {
	return (!r.To.IsValid() || r.To.Contains(h.Dst)) && (!r.From.IsValid() || r.From.Contains(h.Src)) &&
		matchesService(h, r.Proto, r.Port, r.DSCP)
}

// matchesService reports whether a packet meets the conditions that are set.
func matchesService(h ippacket.Header, proto api.Proto, port uint16, dscp *api.DSCP) bool {
	return (proto == 0 || proto == api.Proto(h.Proto)) &&
		(port == 0 || h.HasPorts && (port == h.SrcPort || port == h.DstPort)) &&
		(dscp == nil || *dscp == api.DSCP(h.DSCP))
}

// classify returns the class of a local packet. covered says that it belongs to a flow.
func (f *Forwarder) classify(now unit.Instant, h ippacket.Header, covered bool) class {
	for i, r := range f.snap.Rules {
		if !r.matches(h) {
			continue
		}
		if m := (Matched{Rule: i, To: h.Dst, Covered: covered}); r.Reserve != nil && f.matches.fresh(now, m) {
			f.notify(m)
		}
		return class{r.MetricID, r.Priority}
	}
	return class{priority: config.Normal}
}

// Matched says that packets match a rule that reserves. While they keep coming
// it is repeated a few times a second.
type Matched struct {
	// Rule is an index of Snapshot.Rules.
	Rule int
	To   netip.Addr
	// Covered is set if they belong to a flow already.
	Covered bool
}

const (
	matchRepeat = 250 * time.Millisecond
	maxMatches  = 256
)

// recent holds the events of the current interval, so that each goes once.
type recent[E comparable] struct {
	until unit.Instant
	seen  map[E]struct{}
}

func (r *recent[E]) fresh(now unit.Instant, m E) bool {
	if r.seen == nil {
		r.seen = make(map[E]struct{})
	}
	if now >= r.until {
		clear(r.seen)
		r.until = now.Add(matchRepeat)
	}
	if _, seen := r.seen[m]; seen || len(r.seen) >= maxMatches {
		return false
	}
	r.seen[m] = struct{}{}
	return true
}
