package netns_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// without returns a launcher that takes a capability away, from root too.
func without(capability string) []string {
	return []string{"setpriv", "--bounding-set=-" + capability, "--inh-caps=-" + capability}
}

// failsToStart runs meshd, and checks that it leaves the network as it was.
func (n node) failsToStart(launcher ...string) outcome {
	n.t.Helper()
	before := n.network()
	args := slices.Concat(launcher, []string{programs.Meshd, "--config", n.ConfigPath()})
	o := n.run(args[0], args[1:]...)
	n.hasNetwork(before)
	return o
}

func (n node) hasNetwork(want string) {
	n.t.Helper()
	if got := n.network(); got != want {
		n.t.Errorf("the network is now\n%s\nbut was\n%s", got, want)
	}
}

func (n node) hasNoSocket() {
	n.t.Helper()
	if _, err := os.Lstat(n.Socket()); !errors.Is(err, fs.ErrNotExist) {
		n.t.Errorf("the control socket is there (error: %v)", err)
	}
}

func TestExitRemovesAddressesAndRoutes(t *testing.T) {
	m := wires(t, 2)
	n, peer := m.node(1), m.node(2)
	peer.setConfig("announce = [\"10.78.0.0/24\"]\n" + peer.config())
	peer.start()
	before := n.network()
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT} {
		n.start()
		n.await("the peer's network is routed", func() bool { return strings.Contains(n.network(), "10.78.0.0/24 dev mesh0") })
		mentions(t, n.network(), "10.77.0.1/24", "fd77::1/64")
		sandbox.Must(t, n.Process.Signal(signal))
		n.await("meshd ends", n.Process.Exited)
		if signal != syscall.SIGKILL {
			sandbox.Must(t, n.Process.Wait())
			n.hasNoSocket()
		}
		n.hasNetwork(before)
	}
}

func TestWrongConfigChangesNothing(t *testing.T) {
	n := wires(t, 2).node(1)
	n.run(programs.Meshd, "--check", "--config", n.ConfigPath()).exits(exitDone)
	good := n.config()
	place := fmt.Sprintf("%s:%d:", n.ConfigPath(), strings.Count(good, "\n")+1)
	for line, says := range map[string][]string{
		`raet = "6mbit"`: {place, "interface.raet", "rate"},
		`rate = "fast"`:  {place, "interface.rate", "fast"},
		`rate = "6mbit`:  {place},
	} {
		n.setConfig(good + line + "\n")
		n.failsToStart().exits(exitBadInput).complains(says...)
		n.run(programs.Meshd, "--check", "--config", n.ConfigPath()).exits(exitBadInput).complains(says...)
		n.hasNoSocket()
	}
}

func TestMissingCapabilityIsNamed(t *testing.T) {
	n := wires(t, 2).node(1)
	for _, capability := range []string{"net_admin", "net_raw"} {
		n.failsToStart(without(capability)...).exits(exitFailed).complains("CAP_" + strings.ToUpper(capability))
		n.hasNoSocket()
	}
}

func TestSecondDaemonLeavesTheFirstAlone(t *testing.T) {
	m := wires(t, 2).form()
	n := m.node(1)
	n.reaches(m.node(2))
	n.failsToStart().exits(exitFailed).complains("already listening", n.Socket())

	n.setConfig(strings.Replace(n.config(), n.Socket(), n.Socket()+"2", 1))
	n.failsToStart().exits(exitFailed).complains("mesh0 exists already")

	n.awaitNeighbors(1)
	n.reaches(m.node(2))
}

func TestWithoutRealTimePriorityGuardsAreWider(t *testing.T) {
	const warning = "no real-time priority"
	m := radios(t, 2)
	denied, other := m.node(1), m.node(2)
	denied.Launcher = append([]string{"prlimit", "--rtprio=0"}, without("sys_nice")...)
	m.form()
	denied.awaitLog(warning)
	denied.reaches(other)
	if denied.status().Realtime {
		t.Error("the status claims real-time priority")
	}

	if lacks := strings.Join(lab.Shortcomings(), "; "); strings.Contains(lacks, "CAP_SYS_NICE") {
		t.Skip("there is no node to compare with: " + lacks)
	}
	if !other.status().Realtime || strings.Contains(other.Log(), warning) {
		t.Error("a node that may have real-time priority lacks it")
	}
	if wide, narrow := denied.status().GuardUS, other.status().GuardUS; wide <= narrow {
		t.Errorf("guards of %d µs without real-time priority and %d µs with it", wide, narrow)
	}
}
