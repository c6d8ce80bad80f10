package netns_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// A node is one member of a mesh. Its methods end the test if they fail.
type node struct {
	t *testing.T
	*lab.Daemon
}

// start runs the daemon and waits until it answers.
func (n node) start() {
	n.t.Helper()
	sandbox.Must(n.t, n.Start())
	n.await("it answers", func() bool {
		sandbox.Must(n.t, n.Check())
		return n.meshctl("status").status == exitDone
	})
}

// kill gives the daemon no chance to say goodbye or to tidy up.
func (n node) kill() {
	n.t.Helper()
	sandbox.Must(n.t, n.Process.Signal(syscall.SIGKILL))
	_ = n.Process.Wait() // It reports the signal.
}

func (n node) await(what string, ok func() bool) {
	n.t.Helper()
	sandbox.Eventually(n.t, fmt.Sprintf("%s (at %s)", what, n.Node.Name()), ok)
}

func (n node) awaitLog(text string) {
	n.t.Helper()
	n.await(fmt.Sprintf("the log says %q", text), func() bool { return strings.Contains(n.Log(), text) })
}

func (n node) awaitNeighbors(count int) {
	n.t.Helper()
	n.await(fmt.Sprintf("it has %d neighbours", count), func() bool { return len(n.neighbors()) == count })
}

func (n node) status() api.Status        { return ask[api.Status](n, "status") }
func (n node) neighbors() []api.Neighbor { return ask[[]api.Neighbor](n, "neighbors") }
func (n node) flows() []api.Flow         { return ask[[]api.Flow](n, "flows") }

func (n node) config() string {
	n.t.Helper()
	text, err := os.ReadFile(n.ConfigPath())
	sandbox.Must(n.t, err)
	return string(text)
}

func (n node) setConfig(text string) {
	n.t.Helper()
	sandbox.Must(n.t, os.WriteFile(n.ConfigPath(), []byte(text), 0o600))
}

// addKeys adds lines to the top of the config, and addTable to its end.
func (n node) addKeys(lines string)  { n.setConfig(lines + "\n" + n.config()) }
func (n node) addTable(lines string) { n.setConfig(n.config() + "\n" + lines + "\n") }

// network lists the namespace's interfaces, and the addresses and routes that
// are not the kernel's own link-local ones, which appear in their own time.
func (n node) network() string {
	n.t.Helper()
	var b strings.Builder
	for line := range strings.Lines(n.ip("-brief link")) {
		fmt.Fprintln(&b, strings.Fields(line)[0])
	}
	for line := range strings.Lines(n.ip("-oneline address") + n.ip("-4 route show table all") + n.ip("-6 route show table all")) {
		if !strings.Contains(line, "fe80:") && !strings.Contains(line, "ff00:") {
			b.WriteString(line)
		}
	}
	return b.String()
}
