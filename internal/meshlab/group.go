package meshlab

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

const (
	groupPort = 5002
	// Members join once all traffic has run for joinAfter. Packets count from
	// joinAllowance later, and a leave gets as long.
	joinAfter     = time.Second
	joinAllowance = 2 * time.Second
	// afterLeaving is how long the air is then watched.
	afterLeaving = 2 * time.Second
)

var groupAddr = netip.AddrFrom4([4]byte{239, 77, 0, 1})

// A groupRun is the traffic.Flow of a groupScenario: a real group, or a unicast
// stream for each member to compare it with.
type groupRun struct {
	groupScenario
	meter   *lab.AirMeter
	group   *traffic.Group
	streams []*traffic.Stream
	// reservation is nil unless one was asked for. The members have then joined before the run.
	reservation *reservation

	// The rest is set by Run and leave.
	joined, counted time.Time
	busy, afterward []float64
}

// measureWithGroup is measure, with the scenario's group if it has one.
func (t trial) measureWithGroup(ctx context.Context, network *lab.Network, mesh *lab.Mesh, f forwarder, c *carry) (outcome, error) {
	if len(t.group.pairs) == 0 {
		return t.measure(ctx, network, f, c)
	}
	r, err := t.openGroup(ctx, mesh, network.Nodes, f)
	if err != nil {
		return outcome{}, err
	}
	defer r.Close()
	o, err := t.measure(ctx, network, f, c, r)
	if err == nil && r.reservation != nil {
		err = r.reservation.followUp(ctx, mesh.Daemons[r.pairs[0].from-1])
	}
	if err == nil {
		err = r.leave(ctx)
	}
	o.Group = r.result()
	return o, err
}

func (t trial) openGroup(ctx context.Context, mesh *lab.Mesh, nodes []*lab.Node, f forwarder) (_ *groupRun, err error) {
	r := &groupRun{groupScenario: t.group}
	if r.meter, err = lab.MeterAir(nodes, t.topology.Radio.WithDefaults().Rate); err != nil {
		return nil, err
	}
	if err = r.open(nodes, f); err == nil && r.reserved {
		err = t.reserveGroup(ctx, mesh, r)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *groupRun) open(nodes []*lab.Node, f forwarder) (err error) {
	sender := endpointOf(nodes[r.pairs[0].from-1])
	var members []traffic.Endpoint
	for _, p := range r.pairs {
		members = append(members, endpointOf(nodes[p.to-1]))
	}
	if f != unicastCopies {
		r.group, err = traffic.OpenGroup(sender, groupAddr, members, traffic.G711(groupPort))
		return err
	}
	for _, member := range members {
		stream, err := traffic.OpenStream(sender, member, traffic.G711(0))
		if err != nil {
			return err
		}
		r.streams = append(r.streams, stream)
	}
	return nil
}

func (t trial) reserveGroup(ctx context.Context, mesh *lab.Mesh, r *groupRun) error {
	if err := errors.Join(r.group.Join(), pause(ctx, joinAllowance)); err != nil {
		return err
	}
	answer, err := t.askFor(ctx, mesh.Daemons[r.pairs[0].from-1], groupAddr, traffic.G711(groupPort))
	if err == nil && !answer.admitted() {
		t.progress.say("  the group's stream was refused, and goes best effort: %q", answer.Flow.Reason)
	}
	r.reservation = &answer
	return err
}

// Run sends for d. Meanwhile the members join, and the air is metered.
func (r *groupRun) Run(ctx context.Context, d time.Duration) error {
	var flows []traffic.Flow
	for _, s := range r.streams {
		flows = append(flows, s)
	}
	if r.group != nil {
		flows = append(flows, r.group)
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return traffic.RunAll(ctx, d, flows...) })
	tasks.Go(func() (err error) {
		end := time.Now().Add(d)
		if r.reservation == nil {
			if err := r.join(ctx); err != nil {
				return err
			}
		}
		r.busy, err = r.watchAir(ctx, time.Until(end))
		return err
	})
	return tasks.Wait()
}

func (r *groupRun) join(ctx context.Context) (err error) {
	if err = pause(ctx, joinAfter); err == nil && r.group != nil {
		r.joined, err = time.Now(), r.group.Join()
	}
	r.counted = time.Now().Add(joinAllowance)
	return errors.Join(err, pause(ctx, joinAllowance))
}

// leave has the members leave while the sender carries on.
func (r *groupRun) leave(ctx context.Context) error {
	if r.group == nil {
		return nil
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return r.group.Send(ctx, joinAfter+joinAllowance+afterLeaving) })
	tasks.Go(func() (err error) {
		if err = errors.Join(pause(ctx, joinAfter), r.group.Leave(), pause(ctx, joinAllowance)); err == nil {
			r.afterward, err = r.watchAir(ctx, afterLeaving)
		}
		return err
	})
	return tasks.Wait()
}

// watchAir returns for how many milliseconds of each second of d each node sends.
func (r *groupRun) watchAir(ctx context.Context, d time.Duration) (busy []float64, err error) {
	r.meter.Take()
	start := time.Now()
	err = pause(ctx, d)
	for _, airtime := range r.meter.Take() {
		busy = append(busy, milliseconds(time.Duration(float64(airtime)/time.Since(start).Seconds())))
	}
	return busy, err
}

func (r *groupRun) Close() error {
	errs := []error{r.meter.Close()}
	for _, s := range r.streams {
		errs = append(errs, s.Close())
	}
	if r.group != nil {
		errs = append(errs, r.group.Close())
	}
	return errors.Join(errs...)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
