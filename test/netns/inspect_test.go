package netns_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/api"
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

func TestNodeShowsADistantState(t *testing.T) {
	n := wires(t, 3).form().node(1)
	s := ask[api.NodeState](n, "node n3")
	if s.Name != "n3" || s.Hops != 2 || len(s.Links) != 1 || s.Links[0].Peer != "n2" || s.Links[0].Kind != "wire" {
		t.Errorf("node n3: %+v", s)
	}
	mentions(t, n.meshctl("node n3").exits(exitDone).stdout, "10.77.0.3", "n2")
	for _, command := range []string{"node", "ping", "trace", "capacity"} {
		n.meshctl(command + " moon").exits(exitFailed).complains("moon")
	}
}

func TestPingAndTraceCrossTheMesh(t *testing.T) {
	n := wires(t, 4).form().node(1)
	for _, target := range []string{"n4", "10.77.0.4", "n4 --metric airtime"} {
		ping := ask[struct{ Probes []api.Echo }](n, "ping --count 3 --interval 10ms "+target)
		if len(ping.Probes) != 3 || slices.ContainsFunc(ping.Probes, func(e api.Echo) bool { return !e.Reached || e.From != "n4" || e.Hops != 3 }) {
			t.Errorf("ping %s: %+v", target, ping)
		}
		type hop struct {
			Hop  int
			From string
		}
		if got := ask[struct{ Hops []hop }](n, "trace "+target).Hops; fmt.Sprint(got) != "[{1 n2} {2 n3} {3 n4}]" {
			t.Errorf("trace %s: %v", target, got)
		}
	}
	n.meshctl("ping n4 --metric beauty").exits(exitFailed).complains("beauty")
	n.meshctl("trace n4 --metric energy").exits(exitFailed).complains("no node has a rule")
}

func TestCapacityAndDryRunAgreeAndHoldNothing(t *testing.T) {
	m := radios(t, 3).form()
	n, path := m.node(1), []string{"n1", "n2", "n3"}
	c := ask[api.Capacity](n, "capacity n3")
	if len(c.Paths) != 1 || !slices.Equal(c.Paths[0].Path, path) || c.Paths[0].OneWay == 0 {
		t.Fatalf("capacity: %+v", c)
	}
	const dryRun = "reserve --dry-run --to 10.77.0.3 --rate "
	flow := ask[api.Flow](n, dryRun+(c.Paths[0].OneWay/2).String())
	if flow.State != api.FlowFits || !slices.Equal(flow.Path, path) || flow.DelayBoundMS <= 0 {
		t.Errorf("half of %v: %+v", c.Paths[0].OneWay, flow)
	}
	n.meshctl(dryRun + (2 * c.Paths[0].OneWay).String()).exits(exitRefused)
	m.awaitNoFlows()
}
