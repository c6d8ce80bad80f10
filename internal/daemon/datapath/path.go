// Package datapath runs the forwarder on one operating-system thread that
// polls the TUN device and the ports and keeps the slot edges.
//
// The thread never logs and never waits for another goroutine. The control
// plane reaches it through a queue and an eventfd, and hears from it through a
// channel that drops what does not fit.
package datapath

import (
	"encoding/binary"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tunnel"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/tun"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	eventQueue   = 1024
	commandQueue = 256
)

// Forwarder is the part of *forward.Forwarder that the thread drives.
type Forwarder interface {
	Frame(now unit.Instant, port forward.PortID, from linklayer.Addr, frame []byte) forward.Verdict
	Packet(now unit.Instant, packet []byte)
	Apply(now unit.Instant, order forward.Order)
	Flush(now unit.Instant) unit.Instant
	Timed(port forward.PortID) bool
	Count(reason forward.Drop, n int)
}

// Options describes a Path.
type Options struct {
	Clock Clock
	// TUN stays the caller's, to be closed after the Path.
	TUN *tun.Device
	// Ports is the number of configured interfaces, tunnels included.
	Ports int
	// Tunnels are the ports that last as long as the Path, which closes them
	// unless New fails.
	Tunnels map[forward.PortID]*tunnel.Port
	// Realtime asks for real-time priority.
	Realtime bool
}

// A Path is the control plane's handle on the thread. Its methods belong to
// one goroutine.
type Path struct {
	loop *loop
	// denied is why the thread did not get the priority that was asked for.
	denied error
	pongs  chan struct{}
	done   chan struct{}
	err    error // set before done is closed
}

// New starts the thread, which idles until Run. The two steps are apart
// because the forwarder's guards depend on the priority that the thread got.
func New(opts Options) (*Path, error) {
	wake, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("create an eventfd: %w", err)
	}
	p := &Path{loop: newLoop(opts, wake), pongs: make(chan struct{}, 1), done: make(chan struct{})}
	ready := make(chan struct{})
	go func() {
		defer close(p.done)
		claimThread()
		if opts.Realtime {
			p.denied = raisePriority()
		}
		close(ready)
		p.err = p.loop.run()
	}()
	<-ready
	return p, nil
}

// RealtimeError says why real-time priority was refused; nil if it was
// granted or not asked for.
func (p *Path) RealtimeError() error { return p.denied }

// IO returns the outputs to build the forwarder with. Only the forwarder may
// call them.
func (p *Path) IO() forward.IO { return &p.loop.io }

// Run hands the forwarder to the thread, for good. It must precede Apply and
// SetPort.
func (p *Path) Run(f Forwarder) { p.loop.start <- f }

// Events returns what the forwarder has to tell the control plane.
func (p *Path) Events() <-chan forward.Event { return p.loop.io.events }

// Apply passes orders to the forwarder. No frame is sent or received between
// two orders of one call.
func (p *Path) Apply(orders []forward.Order) {
	if len(orders) == 0 {
		return
	}
	orders = slices.Clone(orders)
	p.send(func(l *loop) { l.apply(orders) })
}

// SetPort puts port, which may be nil, in the place of the one that had this
// ID. It takes effect in order with Apply. The Path closes its ports.
func (p *Path) SetPort(id forward.PortID, port *linklayer.Port) {
	var next link // a nil port must not become a link that is not nil
	if port != nil {
		next = port
	}
	p.send(func(l *loop) { l.setPort(id, next) })
}

// Ping asks the thread for a sign of life, which comes on Pongs.
func (p *Path) Ping() {
	p.send(func(*loop) {
		select {
		case p.pongs <- struct{}{}:
		default:
		}
	})
}

// Pongs delivers once the thread has got round to a Ping.
func (p *Path) Pongs() <-chan struct{} { return p.pongs }

// Done is closed when the thread has ended: on Close, or because it failed.
func (p *Path) Done() <-chan struct{} { return p.done }

// Close lets the thread carry out what is queued, ends it, and closes the
// ports. It returns the thread's failure, if there was one.
func (p *Path) Close() error {
	close(p.loop.start)
	p.send(func(l *loop) { l.stopping = true })
	<-p.done
	p.loop.close()
	return p.err
}

func (p *Path) send(c command) {
	select {
	case p.loop.commands <- c:
		signal(p.loop.wake)
	case <-p.done:
	}
}

func signal(eventfd int) {
	var one [8]byte
	binary.NativeEndian.PutUint64(one[:], 1)
	_, _ = unix.Write(eventfd, one[:]) // fails only when it is signalled already
}
