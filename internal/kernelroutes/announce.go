package kernelroutes

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/routing"
)

const (
	probePeriod = time.Second
	// minSettle gathers a burst of changes into one reading of the tables.
	minSettle = 50 * time.Millisecond
)

// Options says what a node has to announce.
type Options struct {
	// Announce, Imports and Check are the config's.
	Announce []netip.Prefix
	Imports  []config.Import
	Check    config.GatewayCheck
	// Offering says that a default route is announced already. The uplink then
	// counts as alive until the probes say otherwise.
	Offering bool
	// Mesh is the index of the TUN device.
	Mesh int
	Log  *slog.Logger
}

// Follow calls set with all that the node should announce, at the start and on
// each change: the configured prefixes and the imported ones, less the default
// routes while the uplink is dead. It returns nil when ctx ends.
func Follow(ctx context.Context, o Options, set func([]netip.Prefix)) error {
	return (&follower{Options: o, period: probePeriod, set: set, verdict: verdict{alive: o.Offering, everAlive: o.Offering}}).run(ctx)
}

type follower struct {
	Options
	period time.Duration
	set    func([]netip.Prefix)

	routes  []route
	stale   bool
	settle  time.Duration
	ping    *ping
	pingErr error
	verdict verdict
	tick    time.Time

	announced []netip.Prefix
	started   bool
	problems  []string
}

func (f *follower) run(ctx context.Context) error {
	if len(f.Imports) == 0 && (f.Check.Off || !slices.ContainsFunc(f.Announce, isDefault)) {
		f.set(slices.Clone(f.Announce))
		<-ctx.Done()
		return nil
	}
	b, err := newBell()
	if err != nil {
		return err
	}
	defer b.close()
	defer context.AfterFunc(ctx, b.close)()
	defer func() { f.ping.finish() }()
	for f.stale = true; ; {
		f.step()
		rang, err := b.wait(f.tick, f.settle)
		switch {
		case ctx.Err() != nil:
			return nil
		case err != nil:
			return fmt.Errorf("wait for route changes: %w", err)
		}
		f.stale = f.stale || rang
	}
}

func (f *follower) step() {
	var problems []string
	if f.stale {
		began := time.Now()
		// On an error the previous routes stay, until the next ring or tick.
		if routes, err := list(f.Mesh, f.matters, f.nothingMissing); err == nil {
			f.routes, f.stale = routes, false
		} else {
			problems = append(problems, err.Error())
		}
		// A router with a full table that never rests must not take a whole core.
		f.settle = max(minSettle, 10*time.Since(began))
	}
	wanted := f.wanted()
	if now := time.Now(); !now.Before(f.tick) {
		f.tick = now.Add(f.period)
		f.probe(slices.ContainsFunc(wanted, isDefault))
	}
	wanted = slices.DeleteFunc(wanted, func(p netip.Prefix) bool {
		fault := f.uplinkFault(p)
		if fault != "" {
			problems = append(problems, fmt.Sprintf("%v is held back: %s", p, fault))
		}
		return fault != ""
	})
	if len(wanted) > routing.MaxAnnounce {
		wanted = wanted[:routing.MaxAnnounce]
		problems = append(problems, fmt.Sprintf("a node can announce %d prefixes; the longest imported ones are left out", routing.MaxAnnounce))
	}
	f.publish(wanted, problems)
}

func (f *follower) nothingMissing(found map[route]bool) bool {
	return !slices.ContainsFunc(f.routes, func(r route) bool { return r.prefix.Addr().Is6() && !found[r] })
}

func (f *follower) matters(r route) bool {
	return isDefault(r.prefix) || f.imports(r)
}

func (f *follower) imports(r route) bool {
	a := r.prefix.Addr()
	return (a.IsGlobalUnicast() && !a.Is4In6() || a.IsUnspecified()) && slices.ContainsFunc(f.Imports, func(i config.Import) bool {
		return i.Table == r.table && slices.Contains(i.Protocols, r.protocol)
	})
}

// wanted lists the configured prefixes, then the imported ones, widest first.
func (f *follower) wanted() []netip.Prefix {
	var imported []netip.Prefix
	for _, r := range f.routes {
		if f.imports(r) && !slices.Contains(f.Announce, r.prefix) {
			imported = append(imported, r.prefix)
		}
	}
	slices.SortFunc(imported, func(a, b netip.Prefix) int { return cmp.Or(a.Bits()-b.Bits(), a.Addr().Compare(b.Addr())) })
	return slices.Concat(f.Announce, slices.Compact(imported))
}

// uplink returns the preferred default route of a's family, from the main table
// or an import.
func (f *follower) uplink(a netip.Addr) (found route, ok bool) {
	for _, r := range f.routes {
		if isDefault(r.prefix) && r.prefix.Contains(a) && (r.table == unix.RT_TABLE_MAIN || f.imports(r)) && (!ok || r.metric < found.metric) {
			found, ok = r, true
		}
	}
	return found, ok
}

// probe judges the previous ping and sends the next.
func (f *follower) probe(isGateway bool) {
	if !f.Check.Probe.IsValid() {
		return
	}
	f.verdict.note(f.ping.finish())
	f.ping, f.pingErr = nil, nil
	if r, ok := f.uplink(f.Check.Probe); ok && isGateway {
		f.ping, f.pingErr = sendPing(f.Check.Probe, r.ifindex)
	}
}

// uplinkFault says why p must not be announced, or is empty.
func (f *follower) uplinkFault(p netip.Prefix) string {
	if f.Check.Off || !isDefault(p) {
		return ""
	}
	switch _, ok := f.uplink(p.Addr()); {
	case !ok:
		return `the host has no default route of its own over an interface with a carrier (gateway_check = "off" skips this check)`
	case !f.Check.Probe.IsValid() || f.verdict.alive:
		return ""
	case f.pingErr != nil:
		return fmt.Sprintf("cannot ping %v: %v", f.Check.Probe, f.pingErr)
	}
	return fmt.Sprintf("%v has not answered pings over the uplink", f.Check.Probe)
}

func (f *follower) publish(prefixes []netip.Prefix, problems []string) {
	for _, p := range problems {
		if !slices.Contains(f.problems, p) {
			f.Log.Warn("not all networks are announced", "reason", p)
		}
	}
	if len(problems) == 0 && len(f.problems) > 0 {
		f.Log.Info("all networks are announced")
	}
	f.problems = problems
	if !f.started || !slices.Equal(prefixes, f.announced) {
		f.announced, f.started = prefixes, true
		f.set(slices.Clone(prefixes))
	}
}

func isDefault(p netip.Prefix) bool { return p.Bits() == 0 }
