package meshlab

import (
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

// A trial measures a scenario. Each run gets a network of its own.
type trial struct {
	demoScenario
	programs lab.Programs
	logs     logOptions
	progress *progress
}

func (t trial) run(ctx context.Context, f forwarder) (outcome, error) {
	network, err := lab.NewNetworkOn(t.medium, fmt.Sprintf("meshlab-%d-%s-", os.Getpid(), f), t.topology)
	if err != nil {
		return outcome{}, err
	}
	defer func() {
		// This is only a warning so that it neither costs the results nor is
		// lost behind an interruption.
		if err := network.Close(); err != nil {
			t.progress.say("meshlab: warning: could not clean up: %v", err)
		}
	}()
	if f == plainWiFi {
		return t.runPlain(ctx, network)
	}
	return t.runMeshd(ctx, network, f)
}

func (t trial) runPlain(ctx context.Context, network *lab.Network) (outcome, error) {
	marking := "calls marked EF for the voice queue"
	if t.unmarked {
		marking = "nothing marked"
	}
	t.progress.say("\nPlain Wi-Fi: kernel forwarding on fixed routes, %s.", marking)
	if err := lab.ForwardPlain(network.Links); err != nil {
		return outcome{}, err
	}
	return t.measure(ctx, network, plainWiFi, nil)
}

func (t trial) runMeshd(ctx context.Context, network *lab.Network, f forwarder) (o outcome, err error) {
	calls := "unmarked but reserved"
	if t.unreserved {
		calls = "best effort"
	}
	t.progress.say("\n%s: one daemon a node on %s, calls %s.", f.title(), t.access, calls)
	setAccess(network.Nodes, t.topology, t.access)
	setMulticast(network.Nodes, t.group.mode)
	dir, err := os.MkdirTemp("", "meshlab-")
	if err != nil {
		return o, err
	}
	defer os.RemoveAll(dir)
	mesh, err := lab.NewMesh(dir, t.programs, network.Nodes)
	if err != nil {
		return o, err
	}
	if err := t.logs.attach(mesh); err != nil {
		return o, err
	}
	if t.logs.dir != "" {
		t.progress.say("  logs are in %s; control sockets, while the run lasts, in %s", t.logs.dir, dir)
	}
	defer mesh.Stop()
	formed, echo, err := t.coldStart(ctx, network, mesh)
	if err != nil {
		return o, err
	}
	t.progress.say("  the first echo %s came after %s; the mesh formed in %.1f s", echo.bothWays(), echo.text(), formed.Seconds())
	o, err = t.measureReserved(ctx, network, mesh, f)
	o.Access, o.FormedS, o.FirstEcho = t.access, formed.Seconds(), echo
	return o, errors.Join(mesh.Check(), err) // A daemon's death explains any other error.
}

func (t trial) measureReserved(ctx context.Context, network *lab.Network, mesh *lab.Mesh, f forwarder) (outcome, error) {
	answers, err := t.reserveCalls(ctx, mesh)
	if err != nil {
		return outcome{}, err
	}
	var c *carry
	if t.carryAway {
		c = t.newCarry(network, mesh, answers)
	}
	o, err := t.measureWithGroup(ctx, network, mesh, f, c)
	if err != nil {
		return o, err
	}
	if err := t.followUp(ctx, mesh, answers); err != nil {
		return o, err
	}
	if !t.unreserved {
		o.judge(answers)
	}
	o.Drops, err = dropsOf(ctx, mesh)
	return o, err
}

// dropsOf returns the drop counters of the daemons that dropped anything.
func dropsOf(ctx context.Context, mesh *lab.Mesh) (map[string]map[string]uint64, error) {
	drops := map[string]map[string]uint64{}
	for _, d := range mesh.Daemons {
		var status api.Status
		if err := d.Ctl(ctx, &status, "status"); err != nil {
			return nil, err
		}
		if len(status.Drops) > 0 {
			drops[d.Node.Name()] = status.Drops
		}
	}
	return drops, nil
}

// measure runs the traffic, and counts on the medium only what happens meanwhile.
// Unless c is nil, it happens during the traffic. So do the others, which stay open.
func (t trial) measure(ctx context.Context, network *lab.Network, f forwarder, c *carry, others ...traffic.Flow) (outcome, error) {
	l := &load{scenario: t.demoScenario}
	defer l.close()
	if err := l.open(ctx, network.Nodes, f == plainWiFi && !t.unmarked); err != nil {
		return outcome{}, err
	}
	if _, err := network.Stats(); err != nil {
		return outcome{}, err
	}
	err := t.progress.during(t.duration, func() string { return l.outcome().summary() },
		func() error {
			group, ctx := errgroup.WithContext(ctx)
			group.Go(func() error { return traffic.RunAll(ctx, t.duration, append(others, l.flows...)...) })
			if c != nil {
				group.Go(func() error { return c.run(ctx, t.duration) })
			}
			return group.Wait()
		})
	if err != nil {
		return outcome{}, err
	}
	stats, err := network.Stats()
	o := l.outcome()
	o.Forwarder, o.Medium = f, mediumResultOf(stats)
	if c != nil {
		o.CarryAway = c.result(l.calls[0].Since)
	}
	return o, err
}
