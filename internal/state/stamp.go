package state

import (
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A stamp is a moment, told without the wall clock, which on a router may be
// at 1970 or about to step.
type stamp struct {
	Boot   string        `json:"boot"`
	Uptime time.Duration `json:"uptime_ns"`
}

func readStamp() stamp {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without it, since errs low
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &ts) // cannot fail for this clock
	return stamp{strings.TrimSpace(string(boot)), time.Duration(ts.Nano())}
}

// since returns the time that has certainly passed. Across a boot that is only
// the new uptime, so a flow may last longer than asked, but never shorter.
func (s stamp) since(then stamp) time.Duration {
	if s.Boot == then.Boot && 0 <= then.Uptime && then.Uptime <= s.Uptime {
		return s.Uptime - then.Uptime
	}
	return s.Uptime
}
