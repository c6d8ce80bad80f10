package doctor

import (
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	wakeCount  = 1000
	wakePeriod = 2 * time.Millisecond
	// wakePriority is just below the slot thread's, so a running meshd is not disturbed.
	wakePriority = 29
)

// Wakes is how late a thread wakes that sleeps as the slot thread does.
type Wakes struct {
	Median, P99 time.Duration
	Realtime    bool
}

func measureWakes() *Wakes {
	result := make(chan *Wakes)
	go func() {
		runtime.LockOSThread() // the thread, and its priority, end with the goroutine
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
		err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Flags: unix.SCHED_FLAG_RESET_ON_FORK, Priority: wakePriority}, 0)
		late := make([]time.Duration, wakeCount)
		for i := range late {
			due := time.Now().Add(wakePeriod)
			for left := wakePeriod; left > 0; left = time.Until(due) { // a signal cuts a sleep short
				_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(left))), nil)
			}
			late[i] = time.Since(due)
		}
		slices.Sort(late)
		result <- &Wakes{Median: late[wakeCount/2], P99: late[wakeCount*99/100], Realtime: err == nil}
	}()
	return <-result
}
