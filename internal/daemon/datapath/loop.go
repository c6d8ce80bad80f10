package datapath

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// The poll set: the eventfd, the TUN device, then the ports by ID.
const (
	pollWake = iota
	pollTUN
	pollPorts
)

// A source is something to poll.
type source struct {
	fd int32
	gatherer
}

// noFD is skipped by ppoll.
const noFD = -1

const (
	// commandBatch bounds the commands that are carried out in one turn.
	commandBatch = 16
	// minWait keeps a forwarder that asks to be flushed again at once from
	// spinning at real-time priority.
	minWait = 20 * time.Microsecond
)

var errTUNGone = errors.New("the TUN device was deleted while meshd was running")

// A command runs on the thread.
type command func(*loop)

// loop is the thread's state. Other goroutines touch only start, commands,
// wake and io.events while it runs.
type loop struct {
	start    chan Forwarder
	commands chan command
	wake     int

	clock    Clock
	fwd      Forwarder
	io       output
	tunnels  []*tunnelLink // also among io.ports
	sources  []source
	polls    []unix.PollFd // one for each source
	sleeper  sleeper
	deadline unit.Instant
	stopping bool
	closing  sync.WaitGroup // ports that are being closed
}

func newLoop(opts Options, wake int) *loop {
	l := &loop{
		start:    make(chan Forwarder, 1),
		commands: make(chan command, commandQueue),
		wake:     wake,
		clock:    opts.Clock,
		io: output{
			tun:    opts.TUN,
			ports:  make([]link, opts.Ports),
			events: make(chan forward.Event, eventQueue),
		},
		polls:   make([]unix.PollFd, pollPorts+opts.Ports),
		sources: make([]source, pollPorts+opts.Ports),
	}
	for i := range l.sources {
		l.sources[i].fd = noFD
	}
	l.sources[pollWake].fd = int32(wake)
	l.sources[pollTUN].fd = int32(opts.TUN.FD())
	for id, port := range opts.Tunnels {
		t := &tunnelLink{Port: port}
		l.tunnels = append(l.tunnels, t)
		l.setPort(id, t)
	}
	return l
}

func (l *loop) run() error {
	if l.fwd = <-l.start; l.fwd == nil {
		return nil
	}
	for {
		l.flush()
		if l.stopping {
			return nil
		}
		if err := l.wait(); err != nil {
			return err
		}
		if err := l.turn(); err != nil {
			return err
		}
	}
}

// wait sleeps until there is input or the deadline has come.
func (l *loop) wait() error {
	for {
		now := l.clock.Now()
		switch err := l.sleeper.sleep(l.polls, now, min(l.deadline, l.chooseSources(now))); {
		case err == nil:
			return nil
		case !errors.Is(err, unix.EINTR):
			return fmt.Errorf("wait for packets: %w", err)
		}
	}
}

// chooseSources asks for the input of all sources but those that are gathering
// it, and returns when the first of these resumes.
func (l *loop) chooseSources(now unit.Instant) unit.Instant {
	first := unit.Never
	for i := range l.polls {
		s := &l.sources[i]
		l.polls[i] = unix.PollFd{Fd: s.fd, Events: unix.POLLIN}
		if s.resume > now {
			l.polls[i].Fd, first = noFD, min(first, s.resume)
		}
	}
	return first
}

// turn takes one batch from each source that is ready, and looks at the
// deadline before each, so that a flush is late by one batch at most.
func (l *loop) turn() error {
	for i := range l.polls {
		if l.polls[i].Revents == 0 {
			continue
		}
		if l.clock.Now() >= l.deadline {
			l.flush()
		}
		switch i {
		case pollWake:
			l.runCommands()
		case pollTUN:
			if err := l.readTUN(); err != nil {
				return err
			}
		default:
			l.readPort(forward.PortID(i - pollPorts))
		}
	}
	return nil
}

func (l *loop) flush() {
	now := l.clock.Now()
	l.deadline = max(l.fwd.Flush(now), now.Add(minWait))
	unsent, undelivered := l.io.flush()
	l.count(forward.DropSendFailed, unsent)
	l.count(forward.DropTUNWrite, undelivered)
}

func (l *loop) readTUN() error {
	packets, dropped, err := l.io.tun.Read()
	if err != nil {
		return errTUNGone
	}
	now := l.clock.Now()
	l.sources[pollTUN].took(now, len(packets))
	for _, packet := range packets {
		if l.sentByTunnel(packet) {
			l.count(forward.DropTunnelLoop, 1)
		} else {
			l.fwd.Packet(now, packet)
		}
	}
	l.count(forward.DropMalformed, dropped)
	return nil
}

func (l *loop) readPort(id forward.PortID) {
	began := l.clock.Now()
	arrivals, lost := l.io.ports[id].Receive()
	now := l.clock.Now()
	refused := 0
	t, isTunnel := l.io.ports[id].(*tunnelLink)
	for _, a := range arrivals {
		verdict := l.fwd.Frame(now, id, a.From, a.Frame)
		if verdict != forward.Accepted {
			refused++
		}
		if isTunnel {
			t.judge(a.From, verdict)
		}
	}
	if s := &l.sources[pollPorts+int(id)]; !l.fwd.Timed(id) {
		s.took(now, len(arrivals))
		if refused >= fullBatch {
			s.wasted(began, l.clock.Now())
		}
	}
	if isTunnel {
		l.count(forward.DropTunnelLoop, t.newlyLooped())
	}
	l.count(forward.DropMalformed, lost.Oversize)
	l.count(forward.DropSocketOverrun, lost.Overrun)
}

func (l *loop) count(reason forward.Drop, n int) {
	if n > 0 {
		l.fwd.Count(reason, n)
	}
}

func (l *loop) runCommands() {
	// Clear the signal first: a command that is queued later signals anew.
	var counter [8]byte
	_, _ = unix.Read(l.wake, counter[:])
	for range commandBatch {
		select {
		case c := <-l.commands:
			c(l)
		default:
			return
		}
	}
	signal(l.wake)
}

func (l *loop) apply(orders []forward.Order) {
	now := l.clock.Now()
	for _, order := range orders {
		l.fwd.Apply(now, order)
	}
}

func (l *loop) setPort(id forward.PortID, port link) {
	if old := l.io.ports[id]; old != nil {
		// Closing a packet socket waits for the kernel; not on this thread.
		l.closing.Go(func() { _ = old.Close() })
	}
	l.io.ports[id] = port
	s := source{fd: noFD}
	if port != nil {
		s.fd = int32(port.FD())
	}
	l.sources[pollPorts+int(id)], l.polls[pollPorts+int(id)].Revents = s, 0
}

// close releases what the loop owns, once the thread has ended.
func (l *loop) close() {
	for id := range l.io.ports {
		l.setPort(forward.PortID(id), nil)
	}
	l.closing.Wait()
	_ = unix.Close(l.wake)
}
