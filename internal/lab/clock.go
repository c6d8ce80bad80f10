package lab

import (
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func shiftClockIfAllowed(offset time.Duration) error {
	if offset == 0 || !canShiftClocks() {
		return nil
	}
	return shiftChildrensClock(offset)
}

// shiftChildrensClock puts the programs that the calling thread goes on to
// start or exec in a new time namespace.
func shiftChildrensClock(offset time.Duration) error {
	if err := unix.Unshare(unix.CLONE_NEWTIME); err != nil {
		return fmt.Errorf("make a time namespace: %w", err)
	}
	// /proc/thread-self lacks this file, but /proc/TID has it.
	path := fmt.Sprintf("/proc/%d/timens_offsets", unix.Gettid())
	line := fmt.Sprintf("%d %d %d\n", unix.CLOCK_MONOTONIC, int64(offset/time.Second), int64(offset%time.Second))
	return os.WriteFile(path, []byte(line), 0)
}

// canShiftClocks tries it out. Older kernels that have time namespaces refuse
// the vfork that Go starts processes with, so the trial goes as far as an exec,
// which is meant to fail.
var canShiftClocks = sync.OnceValue(func() bool {
	err := onSpareThread(func() error {
		if err := shiftChildrensClock(time.Millisecond); err != nil {
			return fmt.Errorf("shift the clock: %w", err)
		}
		_, err := syscall.ForkExec("", nil, nil)
		return err
	})
	return err == syscall.ENOENT //nolint:errorlint // Only the exec's own, unwrapped error will do.
})
