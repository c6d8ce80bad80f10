package datapath

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A thread is idle until it has woken idleWakes times without a rest of longRest.
	longRest  = 20 * time.Millisecond
	idleWakes = 8
)

// A sleeper waits in ppoll.
//
// A goroutine keeps its processor for the first 10 ms of a system call, and the runtime's
// monitor wakes some sixty times to watch that. On an idle node this costs more than all
// of meshd's own work, so an idle thread gives its processor up as it goes to sleep. A busy
// one keeps it, since getting it back takes the scheduler's lock.
type sleeper struct {
	last  unit.Instant // when the previous sleep began
	wakes int          // since the last long rest
}

// sleep waits for input, or until the given time.
func (s *sleeper) sleep(polls []unix.PollFd, now, until unit.Instant) error {
	var timeout *unix.Timespec
	if until != unit.Never {
		ts := unix.NsecToTimespec(int64(max(until.Sub(now), 0)))
		timeout = &ts
	}
	if !s.idle(now) {
		_, err := unix.Ppoll(polls, timeout, nil)
		return err
	}
	if errno := ppollWithoutProcessor(&polls[0], len(polls), timeout); errno != 0 {
		return errno
	}
	return nil
}

// idle counts a sleep that begins now.
func (s *sleeper) idle(now unit.Instant) bool {
	if now.Sub(s.last) >= longRest {
		s.wakes = 0
	}
	s.last, s.wakes = now, min(s.wakes+1, idleWakes)
	return s.wakes < idleWakes
}

// Between the runtime's two calls the stack must not grow, and no instrumentation may run.
//
//go:nosplit
//go:norace
//go:noinline
func ppollWithoutProcessor(polls *unix.PollFd, count int, timeout *unix.Timespec) syscall.Errno {
	entersyscallblock()
	_, _, errno := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(polls)), uintptr(count), uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
	exitsyscall()
	return errno
}

// The runtime keeps these two open to other packages: see go.dev/issue/67401.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
