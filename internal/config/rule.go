package config

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

const (
	// maxRules bounds the list that every packet is matched against.
	maxRules      = 256
	defaultMetric = "airtime"
	defaultIdle   = 10 * time.Second
)

// A Rule gives a metric and a priority to the packets that match all of its
// conditions. A zero condition matches every packet.
type Rule struct {
	DSCP *api.DSCP
	// Port matches the source or the destination port.
	Port  uint16
	Proto api.Proto
	// To and From have no host bits.
	To, From netip.Prefix

	// Metric is a base metric or a key of Config.Mixes, and never empty.
	Metric   string
	Priority Priority
	// Reserve, if set, reserves a flow while matching packets are sent.
	Reserve *AutoReserve
}

// AutoReserve is the reservation that a rule makes.
type AutoReserve struct {
	// Spec has the rule's DSCP, port and protocol, and lacks To.
	Spec api.FlowSpec
	// Idle is how long the flow outlasts its last packet.
	Idle time.Duration
}

// Priority ranks packets that have no reservation.
type Priority uint8

// The priorities. A packet that matches no rule is Normal.
const (
	Low Priority = iota
	Normal
	High
	Highest
)

var priorityNames = []string{"low", "normal", "high", "highest"}

// String returns the priority as the file writes it.
func (p Priority) String() string { return priorityNames[min(p, Highest)] }

// MetricsInUse lists the metrics that the rules name, each once.
func (c *Config) MetricsInUse() []string {
	var names []string
	for _, r := range c.Rules {
		if !slices.Contains(names, r.Metric) {
			names = append(names, r.Metric)
		}
	}
	return names
}

func readRules(root *strict.Table, mixes map[string]qosroute.Mix, mtu int) []Rule {
	var all []Rule
	used := map[string]bool{defaultMetric: true}
	for i, t := range root.Entries("rule") {
		r := readRule(t, mixes, mtu)
		if !used[r.Metric] && len(used) == 1+nodestate.MaxMetrics {
			t.Errorf("metric", "a node can use %d metrics besides %s; choose one that an earlier rule has", nodestate.MaxMetrics, defaultMetric)
		}
		used[r.Metric] = true
		if i == maxRules {
			root.Errorf("rule", "a node has at most %d rules; remove those from line %d on", maxRules, t.Line())
		}
		all = append(all, r)
	}
	return all
}

func readRule(t *strict.Table, mixes map[string]qosroute.Mix, mtu int) Rule {
	r := Rule{Metric: defaultMetric, Priority: Normal}
	readMarks(t, &r.Port, &r.Proto, &r.DSCP)
	r.To, r.From = readMatchPrefix(t, "to"), readMatchPrefix(t, "from")
	strict.Field(t, "metric", &r.Metric, metricName(mixes))
	strict.Field(t, "priority", &r.Priority, priority)
	if r.To.IsValid() && r.From.IsValid() && r.To.Addr().Is4() != r.From.Addr().Is4() {
		t.Errorf("from", "no packet goes from %v to %v; use one address family in a rule", r.From, r.To)
	}
	if r.Port != 0 && r.Proto != api.ProtoAny && r.Proto != api.ProtoTCP && r.Proto != api.ProtoUDP {
		t.Errorf("port", "only tcp and udp are matched by port, not %v; leave out the port or change the protocol", r.Proto)
	}
	if reserve := t.Sub("reserve"); reserve != nil {
		r.Reserve = readAutoReserve(reserve, mtu)
		r.Reserve.Spec.Port, r.Reserve.Spec.Proto, r.Reserve.Spec.DSCP = r.Port, r.Proto, r.DSCP
		if r.To.Addr().IsMulticast() && r.Reserve.Spec.BothWays {
			reserve.Errorf("both_ways", "a flow to a group goes one way; leave this out, and reserve at each node that sends to %v", r.To)
		}
	}
	return r
}

func readAutoReserve(t *strict.Table, mtu int) *AutoReserve {
	a := &AutoReserve{Idle: defaultIdle}
	hasRate := readTerms(t, &a.Spec, mtu)
	strict.Field(t, "idle", &a.Idle, strict.Duration(time.Second, 24*time.Hour))
	if bad, ok := errors.AsType[*api.SpecError](a.Spec.ValidateTerms()); ok && hasRate {
		t.Errorf(bad.Key, "%s", bad.Problem)
	}
	return a
}

func priority(raw any) (Priority, error) {
	if _, isText := raw.(string); !isText {
		return Normal, fmt.Errorf("cannot be %s; write %s, in quotes", strict.Describe(raw), strict.OneOf(priorityNames))
	}
	name, err := strict.Choice(priorityNames...)(raw)
	return Priority(max(slices.Index(priorityNames, name), 0)), err
}

// readMatchPrefix reads a network, or an address that stands for itself.
func readMatchPrefix(t *strict.Table, key string) netip.Prefix {
	var p netip.Prefix
	strict.Field(t, key, &p, strict.Text(func(s string) (netip.Prefix, error) {
		if a, err := netip.ParseAddr(s); err == nil && a.Zone() == "" {
			return netip.PrefixFrom(a.Unmap(), a.Unmap().BitLen()), nil
		}
		return parsePrefix(s)
	}))
	if p != p.Masked() {
		t.Notef(key, "%v has host bits; matching %v", p, p.Masked())
	}
	return p.Masked()
}
