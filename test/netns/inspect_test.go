package netns_test

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// A watcher is a running "meshctl watch". It is killed when patience runs out.
type watcher struct {
	t       *testing.T
	cmd     *exec.Cmd
	process *lab.Process
	lines   *bufio.Scanner
	// unclaimed holds the events that have been read but not expected yet.
	unclaimed []string
}

func (n node) watch() *watcher {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	out, in, err := os.Pipe()
	sandbox.Must(n.t, err)
	defer in.Close()
	w := &watcher{t: n.t, cmd: exec.CommandContext(ctx, programs.Meshctl, "--socket", n.Socket(), "--json", "watch"), lines: bufio.NewScanner(out)}
	w.cmd.Stdout = in
	n.t.Cleanup(func() {
		cancel()
		_ = out.Close()
	})
	w.process, err = n.Node.Start(w.cmd, 0)
	sandbox.Must(n.t, err)
	w.sees("watching " + n.Node.Name())
	return w
}

// sees waits for events in any order, each given by its kind and its subject.
func (w *watcher) sees(events ...string) {
	w.t.Helper()
	for _, want := range events {
		for !slices.Contains(w.unclaimed, want) {
			if !w.lines.Scan() {
				w.t.Fatalf("no event %q among %q", want, w.unclaimed)
			}
			var e struct{ Kind, Node, Destination, Flow string }
			sandbox.Must(w.t, json.Unmarshal(w.lines.Bytes(), &e))
			w.unclaimed = append(w.unclaimed, strings.TrimSpace(e.Kind+" "+e.Node+e.Destination+e.Flow))
		}
		i := slices.Index(w.unclaimed, want)
		w.unclaimed = slices.Delete(w.unclaimed, i, i+1)
	}
}

func TestWatchFollowsTheMesh(t *testing.T) {
	m := wires(t, 3)
	first, last := m.node(1), m.node(3)
	first.start()
	w := first.watch()

	m.node(2).start()
	last.start()
	w.sees("link_up n2", "node_joined n2", "node_joined n3", "route_added 10.77.0.3/32")
	m.waitFormed()

	flow := first.reserveCall(last, "")
	w.sees("flow_added " + flow.ID)
	m.node(2).kill()
	w.sees("link_down n2", "node_left n3", "route_removed 10.77.0.3/32", "flow_changed "+flow.ID)
	first.meshctl("release " + flow.ID).exits(exitDone)
	w.sees("flow_ended " + flow.ID)

	sandbox.Must(t, first.Process.Signal(syscall.SIGTERM))
	if err := w.process.Wait(); w.cmd.ProcessState.ExitCode() != exitFailed {
		t.Errorf("the watch ended with %v, want status %d", err, exitFailed)
	}
}
