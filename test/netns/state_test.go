package netns_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func (n node) stateDir() string  { return strings.TrimSuffix(n.ConfigPath(), ".toml") + ".state" }
func (n node) stateFile() string { return filepath.Join(n.stateDir(), "flows.jsonl") }

func (n node) stop() {
	n.t.Helper()
	sandbox.Must(n.t, n.Process.Signal(syscall.SIGTERM))
	sandbox.Must(n.t, n.Process.Wait())
}

func (n node) awaitReserved(ids ...string) {
	n.t.Helper()
	n.await(fmt.Sprint("the flows are ", ids), func() bool {
		var got []string
		for _, f := range n.flows() {
			if got = append(got, f.ID); f.State != api.FlowReserved {
				return false
			}
		}
		return fmt.Sprint(got) == fmt.Sprint(ids)
	})
}

func TestReservedFlowsOutlastARestartOfTheirSource(t *testing.T) {
	m := wires(t, 3).form()
	n, far := m.node(1), m.node(3)
	for _, flags := range []string{"--proto tcp", "--proto udp --for 1h", "--dscp EF"} {
		n.reserveCall(far, flags)
	}
	n.meshctl("reserve --to 10.77.0.3 --rate 1mbit --dry-run").exits(exitDone)
	n.meshctl("release n1-1").exits(exitDone)
	n.kill()
	n.addTable("[[flow]]\nto = '10.77.0.3'\nrate = '1mbit'")
	n.start()
	n.awaitReserved("n1-2", "n1-3", "n1-1")

	n.meshctl("release n1-3").exits(exitDone)
	n.stop()
	n.start()
	n.awaitReserved("n1-2", "n1-1")
	far.await("the far end has each once", func() bool { return len(far.flows()) == 2 })

	n.kill()
	sandbox.Must(t, os.RemoveAll(n.stateDir()))
	n.start()
	n.awaitReserved("n1-1")
	n.reaches(far)
}

func TestDamagedOrNewerStateIsReported(t *testing.T) {
	m := wires(t, 2).form()
	n, far := m.node(1), m.node(2)
	n.reserveCall(far, "--proto tcp")
	n.reserveCall(far, "--proto udp")
	n.stop()
	info, err := os.Stat(n.stateFile())
	sandbox.Must(t, err)
	sandbox.Must(t, os.Truncate(n.stateFile(), info.Size()-10))
	n.start()
	n.awaitReserved("n1-1")
	mentions(t, n.meshctl("status").exits(exitDone).stdout, "1 of its 2 flows are lost")

	n.stop()
	const newer = `{"version":2}`
	sandbox.Must(t, os.WriteFile(n.stateFile(), []byte(newer), 0o600))
	n.start()
	n.awaitLog("newer meshd")
	n.reaches(far)
	mentions(t, n.reserveCall(far, "").Unsaved, "newer meshd")
	n.stop()
	if got, err := os.ReadFile(n.stateFile()); string(got) != newer {
		t.Errorf("the file is now %q, with error %v", got, err)
	}
}

// onSmallDisk gives the daemon, and no other process, a state directory of two
// pages. It returns the way to that directory from outside.
func (n node) onSmallDisk(options string) (path func() string) {
	n.Launcher = []string{"unshare", "--mount", "sh", "-c", `mount -t tmpfs -o nr_blocks=2,"$1" tmpfs "$0" && shift && exec "$@"`, n.stateDir(), options}
	return func() string { return fmt.Sprintf("/proc/%d/root%s", n.Process.PID(), n.stateDir()) }
}

func TestFullOrReadOnlyDiskIsReported(t *testing.T) {
	m := wires(t, 2)
	full, readOnly := m.node(1), m.node(2)
	disk := full.onSmallDisk("rw")
	readOnly.onSmallDisk("ro")
	m.form()
	mentions(t, readOnly.meshctl("reserve --to 10.77.0.1 --rate 1mbit").exits(exitDone).stderr, "not saved", "read-only file system")

	file, ballast := filepath.Join(disk(), "flows.jsonl"), filepath.Join(disk(), "ballast")
	saved := func() int {
		text, err := os.ReadFile(file)
		sandbox.Must(t, err)
		return strings.Count(string(text), "spec")
	}
	full.reserveCall(readOnly, "--proto tcp")
	sandbox.Must(t, os.WriteFile(ballast, make([]byte, os.Getpagesize()), 0o600))
	mentions(t, full.reserveCall(readOnly, "--proto udp").Unsaved, "no space left")
	mentions(t, full.meshctl("status").exits(exitDone).stdout, "cannot save", "no space left")
	if saved() != 1 {
		t.Error("the failed attempt has harmed the file")
	}
	full.reaches(readOnly)

	sandbox.Must(t, os.Remove(ballast))
	full.await("the warning has gone", func() bool { return full.status().Warnings == nil })
	if saved() != 2 {
		t.Error("the second flow is still not saved")
	}
}
