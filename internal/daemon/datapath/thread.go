package datapath

import (
	"runtime"

	"golang.org/x/sys/unix"
)

const (
	// priority is below the kernel's interrupt threads (50), which bring the
	// frames in.
	priority = 30
	// minProcs leaves the runtime a free processor for the thread to take
	// when it wakes, whatever the control plane and the collector are doing.
	minProcs = 4
)

// claimThread gives the calling goroutine a thread of its own that wakes on
// time. The thread ends with the goroutine, so no other code inherits it.
func claimThread() {
	if runtime.GOMAXPROCS(0) < minProcs {
		runtime.GOMAXPROCS(minProcs)
	}
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // without it, wakes are 50 µs later
}

// raisePriority puts the calling thread, and only it, under SCHED_FIFO.
func raisePriority() error {
	return unix.SchedSetAttr(0, &unix.SchedAttr{
		Policy:   unix.SCHED_FIFO,
		Flags:    unix.SCHED_FLAG_RESET_ON_FORK,
		Priority: priority,
	}, 0)
}
