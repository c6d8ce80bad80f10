package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon/datapath"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// farewell is how long the goodbye gets to find a control phase.
	farewell = 150 * time.Millisecond
	// eventBatch bounds the events that are handled between two steps.
	eventBatch = 64
)

// loop is the control loop: the only goroutine that touches the node. Others
// reach it through calls and links.
type loop struct {
	calls chan func(now unit.Instant)
	links chan linkUpdate
	// reloads goes to the reloader.
	reloads chan reloadRequest
	// done is closed when the loop takes no more calls.
	done chan struct{}

	clock  datapath.Clock
	node   *node.Node
	path   *datapath.Path
	routes *routeWriter
	hosts  hostsWriter
	keeper *keeper
	log    *slog.Logger

	// lostLines counts what the log has left out.
	lostLines func() uint64

	concerns *concerns
	watchdog watchdog
	// waiting holds the clients whose reservations are being set up.
	waiting map[node.Ticket]chan<- api.Flow
	// inspectors holds the clients that probe or watch the mesh.
	inspectors inspectors
	// linkStates is what the node and the data path were last told.
	linkStates map[forward.PortID]linkUpdate
	// systemClock is set when mesh time is the wall clock.
	systemClock bool
}

func newLoop(opts Options, clock datapath.Clock, n *node.Node, path *datapath.Path, k *keeper) *loop {
	return &loop{
		calls:       make(chan func(unit.Instant)),
		links:       make(chan linkUpdate),
		done:        make(chan struct{}),
		clock:       clock,
		node:        n,
		path:        path,
		reloads:     make(chan reloadRequest),
		keeper:      k,
		concerns:    k.concerns,
		routes:      newRouteWriter(k.concerns),
		log:         opts.Log,
		lostLines:   opts.LostLines,
		watchdog:    newWatchdog(opts.Log),
		waiting:     make(map[node.Ticket]chan<- api.Flow),
		linkStates:  make(map[forward.PortID]linkUpdate),
		systemClock: opts.Config.Clock == config.ClockSystem,
	}
}

// run steps the node until ctx ends or the data path fails.
func (l *loop) run(ctx context.Context) {
	var seconds <-chan time.Time
	if l.systemClock {
		seconds = time.Tick(time.Second)
		l.tellTime()
	}
	deadline := time.NewTimer(0)
	defer deadline.Stop()
	for {
		if next := l.step(); next == unit.Never {
			deadline.Stop()
		} else {
			deadline.Reset(next.Sub(l.clock.Now()))
		}
		select {
		case <-ctx.Done():
			return
		case <-l.path.Done():
			return
		case <-deadline.C:
		case <-seconds:
			l.tellTime()
		case <-l.watchdog.checks:
			l.path.Ping()
		case <-l.path.Pongs():
			l.watchdog.feed()
		case e := <-l.path.Events():
			l.handle(e)
		case u := <-l.links:
			l.setLink(u)
		case call := <-l.calls:
			call(l.clock.Now())
		}
	}
}

// leave says goodbye and keeps the node running until that has gone out.
func (l *loop) leave() {
	defer close(l.done)
	l.log.Info("meshd is stopping")
	l.node.Leave(l.clock.Now())
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	l.run(ctx)
}

func (l *loop) tellTime() { l.node.SetSystemTime(l.clock.Now(), time.Now()) }

// handle passes on first and the events that wait behind it.
func (l *loop) handle(first forward.Event) {
	l.node.Handle(l.clock.Now(), first)
	for range min(len(l.path.Events()), eventBatch) {
		// The clock is read after the event is taken, so that no event is
		// from the node's future.
		e := <-l.path.Events()
		l.node.Handle(l.clock.Now(), e)
	}
}

func (l *loop) step() (next unit.Instant) {
	out := l.node.Step(l.clock.Now())
	l.path.Apply(out.Orders)
	if out.RoutesChanged {
		l.routes.set(out.Routes)
	}
	if out.HostsChanged {
		l.hosts.set(out.Hosts)
	}
	if out.AskedChanged { // before the answers, whose clients then wait for the disk
		l.keeper.set(l.node.Asked())
	}
	for _, a := range out.Answers {
		if client, ok := l.waiting[a.Ticket]; ok {
			client <- a.Flow // buffered for its one answer
			delete(l.waiting, a.Ticket)
		}
	}
	return min(out.Next, l.inform(out))
}

func (l *loop) setLink(u linkUpdate) {
	old, known := l.linkStates[u.id]
	l.linkStates[u.id] = u
	if u.Port != old.Port {
		l.path.SetPort(u.id, u.Port)
	}
	l.node.SetPort(l.clock.Now(), u.id, node.PortInfo{Up: u.Up, MTU: u.MTU, Rate: u.Rate, Radio: u.Radio})
	switch {
	case known && u.Problem == old.Problem && u.Port == old.Port: // only the rate moved
	case u.Up:
		l.log.Info("interface is up", "interface", u.name, "mtu", u.MTU, "radio", u.Radio)
	default:
		l.log.Warn("waiting for an interface", "interface", u.name, "reason", u.Problem)
	}
}
