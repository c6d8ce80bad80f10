package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/lab"
)

// A daemon is the contender's process on one node.
type daemon struct {
	*lab.Process
	logPath string
}

// startDaemon runs the program that the contender is named for.
func (t *trial) startDaemon(n *lab.Node, args ...string) error {
	program, err := lab.FindProgram(string(t.contender))
	if err != nil {
		return err
	}
	log, err := os.Create(t.path(n, ".log"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr = log, log
	process, err := n.Start(cmd, n.ClockOffset())
	if err != nil {
		return err
	}
	t.daemons = append(t.daemons, daemon{process, log.Name()})
	return nil
}

// check returns an error with the end of the log if a daemon has ended.
func (t *trial) check() error {
	const shown = 1000 // bytes
	for i, d := range t.daemons {
		if d.Exited() {
			log, err := os.ReadFile(d.logPath)
			return errors.Join(fmt.Errorf("the daemon at %s ended; its log ends %q", t.nodes[i].Name(), log[max(0, len(log)-shown):]), d.Wait(), err)
		}
	}
	return nil
}

// output runs a program inside a node, and returns what it printed even if it fails.
func output(ctx context.Context, n *lab.Node, name string, args ...string) (string, error) {
	program, err := lab.FindProgram(name)
	if err != nil {
		return "", err
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "LC_ALL=C"), &stdout, &stderr
	if err = n.Do(cmd.Run); err != nil {
		err = fmt.Errorf("%s at %s: %w: %q", name, n.Name(), err, strings.TrimSpace(stderr.String()))
	}
	return stdout.String(), err
}

// cpuTimes returns what each daemon has used so far, in all of its threads.
func (t *trial) cpuTimes() ([]time.Duration, error) {
	times := make([]time.Duration, len(t.daemons))
	for i, d := range t.daemons {
		const scheduled = 2 // CPUCLOCK_SCHED; this is the ID that clock_getcpuclockid(3) makes
		var used unix.Timespec
		if err := unix.ClockGettime(int32(^d.PID()<<3|scheduled), &used); err != nil {
			return nil, fmt.Errorf("read the CPU time of process %d: %w", d.PID(), err)
		}
		times[i] = time.Duration(used.Nano())
	}
	return times, nil
}

// Fields of /proc/PID/status.
const (
	residentNow  = "VmRSS"
	residentPeak = "VmHWM"
)

// megabytes returns the greatest value that a field has in any daemon's status.
func (t *trial) megabytes(field string) (most float64, _ error) {
	for _, d := range t.daemons {
		size, err := d.megabytes(field)
		if err != nil {
			return 0, err
		}
		most = max(most, size)
	}
	return most, nil
}

func (d daemon) megabytes(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", d.PID()))
	if err != nil {
		return 0, err
	}
	return parseMegabytes(string(status), field)
}

func parseMegabytes(status, field string) (float64, error) {
	_, rest, _ := strings.Cut(status, "\n"+field+":")
	var kibibytes int
	if _, err := fmt.Sscanf(rest, "%d kB", &kibibytes); err != nil {
		return 0, fmt.Errorf("read %s of a process: %w", field, err)
	}
	return float64(kibibytes) * 1024 / 1e6, nil
}
