package meshlab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/lab"
)

const repairPoll = 10 * time.Millisecond

// A caller is the daemon that placed the first call. It is asked through its
// socket, since running meshctl so often would disturb what is measured.
type caller interface {
	Flows(ctx context.Context) ([]api.Flow, error)
	Routes(ctx context.Context, metric string) ([]api.Route, error)
}

// A carry takes a relay of the first call out of range, and watches for the repair.
type carry struct {
	scenario demoScenario
	medium   lab.Medium
	caller   caller
	callee   netip.Addr
	// flowID is empty if the call is not reserved.
	flowID string

	// The rest is set by run. If there is no repair, repairedAt stays zero.
	path                       []string
	relay                      string
	began, movedAt, repairedAt time.Time
	repaired                   api.Flow
}

func (t trial) newCarry(network *lab.Network, mesh *lab.Mesh, answers []reservation) *carry {
	call := t.calls[0]
	c := &carry{
		scenario: t.demoScenario, medium: network, callee: network.Nodes[call.to-1].Addr(),
		caller: control.NewClient(mesh.Daemons[call.from-1].Socket()),
	}
	if len(answers) > 0 && answers[0].admitted() {
		c.flowID = answers[0].Flow.ID
	}
	return c
}

// checkWayRound need only look at one path: if none of its relays can be
// spared, every other path passes through them all.
func (s demoScenario) checkWayRound() error {
	if len(s.calls) == 0 {
		return errors.New("--carry-away needs a call: add one with --call A,B")
	}
	const example = "try --topology grid:3x3 --call 1,9"
	call := s.calls[0]
	relays := s.topology.Relays(call.from, call.to)
	if len(relays) == 0 {
		return fmt.Errorf("--carry-away: the call %s has no relay; %s", call.ends().bothWays(), example)
	}
	if !slices.ContainsFunc(relays, s.canSpare) {
		return fmt.Errorf("--carry-away: the call %s has no other way round any of its relays; %s", call.ends().bothWays(), example)
	}
	return nil
}

func (s demoScenario) canSpare(relay int) bool {
	return s.topology.ConnectsWithout(relay, s.calls[0].from, s.calls[0].to)
}

// middleRelay returns the place in path, and the number, of the relay nearest
// its middle that the first call can do without.
func (s demoScenario) middleRelay(path []string) (place, number int, err error) {
	offCentre := func(i int) int { return max(i, len(path)-1-i) }
	for i := 1; i < len(path)-1; i++ {
		n, err := parseNode(path[i], len(s.topology.Positions))
		if err == nil && offCentre(i) < offCentre(place) && s.canSpare(n) {
			place, number = i, n
		}
	}
	if place == 0 {
		return 0, 0, fmt.Errorf("the call's path %q has no relay to carry away", path)
	}
	return place, number, nil
}

// run accompanies traffic that starts now and lasts for d.
func (c *carry) run(ctx context.Context, d time.Duration) error {
	c.began = time.Now()
	select {
	case <-time.After(d / 3):
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := c.move(ctx); err != nil || c.flowID == "" {
		return err
	}
	return c.awaitRepair(ctx, c.began.Add(d))
}

func (c *carry) move(ctx context.Context) (err error) {
	if c.path, err = c.currentPath(ctx); err != nil {
		return err
	}
	place, number, err := c.scenario.middleRelay(c.path)
	if err != nil {
		return err
	}
	c.relay, c.movedAt = c.path[place], time.Now()
	return c.medium.Move(number, c.scenario.topology.FarAway())
}

// currentPath is the flow's path while it is reserved, and otherwise the route's.
func (c *carry) currentPath(ctx context.Context) ([]string, error) {
	if flow, reserved, err := c.flow(ctx); err != nil || reserved {
		return flow.Path, err
	}
	routes, err := c.caller.Routes(ctx, "")
	if err != nil {
		return nil, err
	}
	for _, r := range routes {
		if r.Destination.IsSingleIP() && r.Destination.Addr() == c.callee {
			return r.Path, nil
		}
	}
	return nil, fmt.Errorf("no relay to carry away: the caller has no route to %s", c.callee)
}

func (c *carry) flow(ctx context.Context) (_ api.Flow, reserved bool, _ error) {
	flows, err := c.caller.Flows(ctx)
	for _, f := range flows {
		if f.ID == c.flowID {
			return f, f.State == api.FlowReserved, err
		}
	}
	return api.Flow{}, false, err
}

func (c *carry) awaitRepair(ctx context.Context, end time.Time) error {
	tick := time.NewTicker(repairPoll)
	defer tick.Stop()
	for time.Now().Before(end) {
		flow, reserved, err := c.flow(ctx)
		if err != nil {
			return err
		}
		if reserved && !slices.Contains(flow.Path, c.relay) {
			c.repaired, c.repairedAt = flow, time.Now()
			return nil
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
