package lab

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// readBurst bounds the frames taken from one device at a time, so that a flood
// cannot hold up the model's clock.
const readBurst = 32

// air is the built-in medium: the radio model on the wall clock, between TAP
// devices. One real-time thread runs it, and sleeps in ppoll between events.
type air struct {
	nodes  []*Node
	origin time.Time
	// polls holds each station's device, and last an eventfd that ends the thread.
	polls   []unix.PollFd
	stop    int
	done    chan error
	in, out []byte
	close   func() error

	mu       sync.Mutex
	model    *radio.Medium
	reported radio.Stats
	worstLag time.Duration
}

func startAir(nodes []*Node, t Topology) (*air, error) {
	a := &air{nodes: nodes, origin: time.Now(), done: make(chan error, 1), in: make([]byte, maxFrame+1)}
	a.model = radio.New(t.Radio, a.deliver)
	a.close = sync.OnceValue(a.shutDown)
	if err := a.openDevices(t.Positions); err != nil {
		a.closeDevices()
		return nil, err
	}
	go func() { a.done <- onSpareThread(a.run) }()
	return a, nil
}

func (a *air) openDevices(positions []radio.Position) (err error) {
	for i, n := range a.nodes {
		var fd int
		id := a.model.Add(positions[i])
		if err := n.Do(func() (err error) { fd, err = openTAP(id); return err }); err != nil {
			return fmt.Errorf("%s: %w", n.Name(), err)
		}
		a.polls = append(a.polls, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	if a.stop, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err != nil {
		return fmt.Errorf("eventfd: %w", err)
	}
	a.polls = append(a.polls, unix.PollFd{Fd: int32(a.stop), Events: unix.POLLIN})
	return nil
}

func (a *air) closeDevices() {
	for _, p := range a.polls {
		if p.Fd >= 0 {
			_ = unix.Close(int(p.Fd))
		}
	}
}

func (a *air) now() unit.Instant { return unit.Instant(time.Since(a.origin)) }

func (a *air) run() error {
	_ = raisePriority() // Shortcomings tells the user.
	for next := unit.Never; ; next = a.step() {
		var timeout *unix.Timespec
		if next != unit.Never {
			timeout = new(unix.NsecToTimespec(max(0, int64(next-a.now()))))
		}
		if _, err := unix.Ppoll(a.polls, timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("the medium stopped: ppoll: %w", err)
		}
		if a.polls[len(a.nodes)].Revents != 0 {
			return nil
		}
	}
}

// step catches the model up, feeds it what the nodes sent, and returns its next deadline.
func (a *air) step() unit.Instant {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := a.now()
	if next := a.model.Next(); next < now {
		a.worstLag = max(a.worstLag, now.Sub(next))
	}
	a.model.Advance(now)
	for i := range a.nodes {
		switch p := &a.polls[i]; {
		case p.Revents&unix.POLLERR != 0:
			// Someone deleted the device. Polling it further would spin.
			_ = unix.Close(int(p.Fd))
			p.Fd = -1
		case p.Revents&unix.POLLIN != 0:
			a.collect(radio.StationID(i))
		}
	}
	return a.model.Next()
}

func (a *air) collect(id radio.StationID) {
	for range readBurst {
		n, err := unix.Read(int(a.polls[id].Fd), a.in)
		if err != nil {
			return
		}
		if n >= ethernetHeader && n <= maxFrame {
			a.model.Send(a.now(), parseEthernet(id, a.in[:n]))
		}
	}
}

func (a *air) deliver(_ unit.Instant, at radio.StationID, f radio.Frame) {
	a.out = appendEthernet(a.out[:0], f)
	_, _ = unix.Write(int(a.polls[at].Fd), a.out) // A device that is down loses the frame.
}

func (a *air) Move(number int, p radio.Position) error {
	if number < 1 || number > len(a.nodes) {
		return fmt.Errorf("there is no node %d", number)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.model.Move(radio.StationID(number-1), p)
	return nil
}

func (a *air) Stats() (MediumStats, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	total := a.model.Stats()
	s := MediumStats{WorstLag: a.worstLag, Stats: radio.Stats{
		Frames:     total.Frames - a.reported.Frames,
		Retries:    total.Retries - a.reported.Retries,
		Abandoned:  total.Abandoned - a.reported.Abandoned,
		Overflowed: total.Overflowed - a.reported.Overflowed,
	}}
	a.reported, a.worstLag = total, 0
	return s, nil
}

func (a *air) Close() error { return a.close() }

func (a *air) shutDown() error {
	if _, err := unix.Write(a.stop, []byte{1, 0, 0, 0, 0, 0, 0, 0}); err != nil {
		return fmt.Errorf("stop the medium: %w", err)
	}
	err := <-a.done
	a.closeDevices()
	return errors.Join(err, DeleteNodes(a.nodes))
}
