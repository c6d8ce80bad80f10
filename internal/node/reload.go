package node

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/pkg/unit"
)

// A configFlow is held because of a [[flow]] table.
type configFlow struct {
	spec   api.FlowSpec
	ticket Ticket
}

// Reconfigure puts into force a config that [config.Config.Reload] has made of
// the running one. It takes all of it but the networks, which come by SetAnnounce,
// and what the error names.
func (n *Node) Reconfigure(now unit.Instant, c *config.Config) error {
	if n.leaving != nil {
		return errors.New("meshd is stopping")
	}
	old := n.config
	n.config = c
	n.outbox.stale, n.outbox.view = true, nil // so that the hosts are given out again
	if !slices.Equal(old.Keys(), c.Keys()) {
		n.outbox.orders = append(n.outbox.orders, forward.SetKeys(n.takeKeys()))
	}
	n.router.SetIdentity(now, c.Name, c.Addresses)
	n.takeReadings(now, old)
	for i, p := range n.ports {
		if ifc := c.Interfaces[i]; ifc != p.Interface {
			p.Interface = ifc
			n.SetPort(now, forward.PortID(i), p.info)
		}
	}
	n.linksStale = true
	n.flows.SetPolicy(policy(c))
	n.followRules(now, old.Rules)
	return errors.Join(n.router.SetMetrics(now, c.MetricsInUse(), c.Mixes), n.holdConfigFlows(now))
}

func policy(c *config.Config) reserve.Policy {
	return reserve.Policy{Timing: timing, MTU: c.MTU, BestEffortShare: c.BestEffortShare, Discovery: c.Discovery}
}

// takeReadings keeps what has come from a source that is still in use.
func (n *Node) takeReadings(now unit.Instant, old *config.Config) {
	r := n.config.Readings
	if old.GPSD != "" && old.GPSD == n.config.GPSD {
		r.Fix = n.readings.Fix
	}
	if old.KernelBattery && n.config.KernelBattery {
		r.Battery = n.readings.Battery
	}
	n.readings = r
	n.announceReadings(now)
}

// holdConfigFlows ends the flows that have left the config and starts those
// that are new in it. It does not touch the others.
func (n *Node) holdConfigFlows(now unit.Instant) error {
	fresh := slices.Clone(n.config.Flows)
	n.configFlows = slices.DeleteFunc(n.configFlows, func(f configFlow) bool {
		i := slices.IndexFunc(fresh, func(s api.FlowSpec) bool { return reflect.DeepEqual(s, f.spec) })
		if i < 0 {
			n.log.Info("a flow has left the config, and is released", "to", f.spec.To)
			n.flows.Abandon(f.ticket)
			return true
		}
		fresh = slices.Delete(fresh, i, i+1)
		return false
	})
	var errs []error
	for _, spec := range fresh {
		if ticket, err := n.flows.Keep(now, spec); err == nil {
			n.configFlows = append(n.configFlows, configFlow{spec, ticket})
		} else {
			errs = append(errs, fmt.Errorf("the config's flow to %v is left out: %w", spec.To, err))
		}
	}
	return errors.Join(errs...)
}
