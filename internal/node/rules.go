package node

import (
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// maxRuleFlows bounds the flows that rules hold at one time.
const maxRuleFlows = 64

// ruleChange is ample for the data path to take up new rules.
const ruleChange = 100 * time.Millisecond

// A ruleFlow is held for as long as a rule's packets go to one address.
type ruleFlow struct {
	rule   int
	to     netip.Addr
	ticket Ticket
	idleAt unit.Instant
}

// rules returns the config's rules for the current routes.
func (n *Node) rules() []forward.Rule {
	rules := make([]forward.Rule, len(n.config.Rules))
	for i := range rules {
		rules[i].Rule = &n.config.Rules[i]
		rules[i].MetricID, _ = n.router.View().Metric(rules[i].Metric)
	}
	return rules
}

func (n *Node) matched(now unit.Instant, m forward.Matched) {
	if now < n.rulesSettled || m.Rule >= len(n.config.Rules) || n.config.Rules[m.Rule].Reserve == nil {
		return // it is about the rules from before a reload, and comes again if it still holds
	}
	want := n.config.Rules[m.Rule].Reserve
	if i := slices.IndexFunc(n.ruleFlows, func(f ruleFlow) bool { return f.rule == m.Rule && f.to == m.To }); i >= 0 {
		n.ruleFlows[i].idleAt = now.Add(want.Idle)
		return
	}
	spec := want.Spec
	spec.To = m.To
	spec.BothWays = spec.BothWays && !spec.ToGroup() // a rule for calls may match groups too
	if m.Covered || spec.Validate() != nil {
		return
	}
	if len(n.ruleFlows) >= maxRuleFlows {
		n.drops.Add(forward.DropTooManyFlows, 1)
		n.warn(now, "rules hold as many flows as they may; further traffic goes as best effort", "", "most", maxRuleFlows)
		return
	}
	ticket, err := n.flows.Keep(now, spec)
	if err != nil {
		n.warn(now, "a rule cannot reserve", "", "reason", err)
		return
	}
	n.ruleFlows = append(n.ruleFlows, ruleFlow{m.Rule, m.To, ticket, now.Add(want.Idle)})
}

// followRules gives each flow to the new rule that asks for the same as its old
// one did, and releases it if there is none.
func (n *Node) followRules(now unit.Instant, old []config.Rule) {
	if reflect.DeepEqual(old, n.config.Rules) {
		return
	}
	n.rulesSettled = now.Add(ruleChange)
	var kept []ruleFlow
	for _, f := range n.ruleFlows {
		was := old[f.rule]
		f.rule = slices.IndexFunc(n.config.Rules, func(r config.Rule) bool {
			return r.Reserve != nil && reflect.DeepEqual(r.Reserve.Spec, was.Reserve.Spec) && r.From == was.From && (!r.To.IsValid() || r.To.Contains(f.to))
		})
		if f.rule >= 0 {
			kept = append(kept, f)
			continue
		}
		n.log.Info("a rule's flow is released, since the rule has changed", "to", f.to)
		n.flows.Abandon(f.ticket)
	}
	n.ruleFlows = kept
}

// stepRules releases the flows whose traffic has stopped.
func (n *Node) stepRules(now unit.Instant) unit.Instant {
	next := unit.Never
	n.ruleFlows = slices.DeleteFunc(n.ruleFlows, func(f ruleFlow) bool {
		if now < f.idleAt {
			next = min(next, f.idleAt)
			return false
		}
		n.log.Info("a rule's flow is released, since its traffic has stopped", "to", f.to)
		n.flows.Abandon(f.ticket)
		return true
	})
	return next
}
