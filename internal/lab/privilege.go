package lab

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

const tunDevice = "/dev/net/tun"

// CheckPrivileges returns an error that names what this process lacks to run a lab.
func CheckPrivileges() error {
	var caps [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0]); err != nil {
		return fmt.Errorf("read capabilities: %w", err)
	}
	var missing []string
	for _, need := range []struct {
		bit  uint
		text string
	}{
		{unix.CAP_SYS_ADMIN, "CAP_SYS_ADMIN (to make namespaces)"},
		{unix.CAP_NET_ADMIN, "CAP_NET_ADMIN (to make devices and routes)"},
		{unix.CAP_NET_RAW, "CAP_NET_RAW (for meshd's sockets)"},
	} {
		if caps[0].Effective&(1<<need.bit) == 0 {
			missing = append(missing, need.text)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("missing %s: run as root, with sudo or in a privileged container", strings.Join(missing, ", "))
	}
	f, err := os.OpenFile(tunDevice, os.O_RDWR, 0)
	if err != nil {
		return fmt.Errorf("%w: load the tun module, or give the container --device %s", err, tunDevice)
	}
	return f.Close()
}

// Shortcomings returns a sentence for each thing that a lab can do without,
// though less faithfully, and that this host does not allow.
func Shortcomings() []string {
	var notes []string
	if onSpareThread(raisePriority) != nil {
		notes = append(notes, "real-time priority is not allowed (CAP_SYS_NICE), so the medium and the slots keep time less well")
	}
	if !canShiftClocks() {
		notes = append(notes, "time namespaces are not usable (Linux 6.2 and CAP_SYS_TIME), so all nodes share one clock")
	}
	return notes
}

// raisePriority makes the calling thread wake on time.
func raisePriority() error {
	if err := unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0); err != nil {
		return err
	}
	return unix.SchedSetAttr(0, &unix.SchedAttr{
		Policy: unix.SCHED_FIFO, Priority: 40, Flags: unix.SCHED_FLAG_RESET_ON_FORK,
	}, 0)
}
