package meshlab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

// A trial measures a scenario. Each run gets a network of its own.
type trial struct {
	scenario
	programs lab.Programs
	progress *progress
}

func (t trial) run(ctx context.Context, f forwarder) (o outcome, err error) {
	network, err := t.newNetwork(fmt.Sprintf("meshlab-%d-%s-", os.Getpid(), f))
	if err != nil {
		return o, err
	}
	defer func() { err = errors.Join(err, network.Close()) }()
	if f == plainWiFi {
		return t.runPlain(ctx, network)
	}
	return t.runMeshd(ctx, network)
}

func (t trial) newNetwork(prefix string) (*lab.Network, error) {
	if t.medium != "" {
		return lab.NewExternalNetwork(t.medium, prefix, t.topology)
	}
	return lab.NewNetwork(prefix, t.topology)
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
	return t.measure(ctx, network, plainWiFi)
}

func (t trial) runMeshd(ctx context.Context, network *lab.Network) (o outcome, err error) {
	t.progress.say("\nmeshd: one daemon a node, calls unmarked but reserved.")
	dir, err := os.MkdirTemp("", "meshlab-")
	if err != nil {
		return o, err
	}
	defer os.RemoveAll(dir)
	start := time.Now()
	mesh, err := formMesh(ctx, dir, t.programs, network)
	if err != nil {
		return o, err
	}
	defer mesh.Stop()
	formed := time.Since(start)
	t.progress.say("  the mesh formed in %.1f s", formed.Seconds())
	flows, err := t.reserveCalls(ctx, mesh)
	if err != nil {
		return o, err
	}
	o, err = t.measure(ctx, network, meshd)
	if err = errors.Join(mesh.Check(), err); err != nil {
		return o, err
	}
	o.FormedS = formed.Seconds()
	for i := range flows {
		o.Calls[i].Reservation = &flows[i]
	}
	o.Drops, err = dropsOf(ctx, mesh)
	return o, err
}

// reserveCalls returns meshd's answer for each call. A refusal is a result,
// not an error: that call goes best effort.
func (t trial) reserveCalls(ctx context.Context, mesh *lab.Mesh) ([]api.Flow, error) {
	flows := make([]api.Flow, len(t.calls))
	for i, call := range t.calls {
		spec := traffic.G711(callPort(i))
		args := []string{
			"reserve", "--to", mesh.Daemons[call.to-1].Node.Addr().String(), "--rate", spec.Rate.String(),
			"--packet-size", strconv.Itoa(spec.PacketSize), "--port", strconv.Itoa(int(spec.Port)), "--both-ways",
		}
		if t.maxDelay > 0 {
			args = append(args, "--max-delay", t.maxDelay.String())
		}
		err := mesh.Daemons[call.from-1].Ctl(ctx, &flows[i], args...)
		switch {
		case flows[i].State == api.FlowRefused:
			t.progress.say("  call n%d-n%d was refused, and goes best effort: %q", call.from, call.to, flows[i].Reason)
		case err != nil:
			return nil, errors.Join(mesh.Check(), err)
		default:
			t.progress.say("  call n%d-n%d is reserved, with a delay bound of %.0f ms", call.from, call.to, flows[i].DelayBoundMS)
		}
	}
	return flows, nil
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
func (t trial) measure(ctx context.Context, network *lab.Network, f forwarder) (outcome, error) {
	l := &load{scenario: t.scenario}
	defer l.close()
	if err := l.open(ctx, network.Nodes, f == plainWiFi && !t.unmarked); err != nil {
		return outcome{}, err
	}
	if _, err := network.Stats(); err != nil {
		return outcome{}, err
	}
	err := t.progress.during(t.duration, func() string { return l.outcome().summary() },
		func() error { return traffic.RunAll(ctx, t.duration, l.flows...) })
	if err != nil {
		return outcome{}, err
	}
	stats, err := network.Stats()
	o := l.outcome()
	o.Forwarder, o.Medium = f, mediumResultOf(stats)
	return o, err
}
