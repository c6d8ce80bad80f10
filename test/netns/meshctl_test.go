package netns_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
)

// lists checks a command's JSON, with each entry put into words by describe.
func lists[T any](n node, command string, describe func(T) string, want ...string) {
	n.t.Helper()
	var got []string
	for _, entry := range ask[[]T](n, command) {
		got = append(got, describe(entry))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		n.t.Errorf("%s lists %q, want %q", command, got, want)
	}
}

func TestMeshctlDescribesTheMesh(t *testing.T) {
	n := radios(t, 3).form().node(1)

	s := n.status()
	if s.Name != "n1" || fmt.Sprint(s.Addresses) != "[10.77.0.1/24 fd77::1/64]" || len(s.Drops) == 0 {
		t.Errorf("status: %+v", s)
	}
	lists(n, "neighbors", func(e api.Neighbor) string { return e.Name + " " + e.Interface + " " + e.Access }, "n2 wlan0 tdma")
	lists(n, "nodes", func(e api.Node) string { return fmt.Sprintf("%s %v %d", e.Name, e.Addresses[0].Addr(), e.Hops) },
		"n1 10.77.0.1 0", "n2 10.77.0.2 1", "n3 10.77.0.3 2")
	for _, command := range []string{"routes", "routes --metric airtime"} {
		lists(n, command, func(e api.Route) string { return fmt.Sprint(e.Destination, e.Path) },
			"10.77.0.2/32 [n1 n2]", "10.77.0.3/32 [n1 n2 n3]", "fd77::2/128 [n1 n2]", "fd77::3/128 [n1 n2 n3]")
	}
	lists(n, "slots", func(e api.Frame) string { return e.Interface + " " + string(e.Slots[0].State) }, "wlan0 control")
	if got := n.meshctl("--json flows").exits(exitDone).stdout; strings.TrimSpace(got) != "[]" {
		t.Errorf("flows: %q", got)
	}

	for command, want := range map[string]string{
		"status": "10.77.0.1/24", "neighbors": "n2", "nodes": "n3", "routes": "n1 > n2 > n3", "slots": "control",
	} {
		mentions(t, n.meshctl(command).exits(exitDone).stdout, want)
	}
}

func TestMeshctlTellsFailureFromBadUsage(t *testing.T) {
	n := wires(t, 2).form().node(1)
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"stats", exitBadInput, "status"},
		{"release", exitBadInput, "ID"},
		{"reserve --to 10.77.0.2", exitBadInput, "--rate"},
		{"reserve --to 10.77.0.2 --rate fast", exitBadInput, "fast"},
		{"reserve --to 10.77.0.9 --rate 80kbit", exitFailed, "10.77.0.9"},
		{"reserve --to 10.77.0.1 --rate 80kbit", exitFailed, "this node"},
		{"routes --metric beauty", exitFailed, "beauty"},
		{"release n1-7", exitFailed, "n1-7"},
	} {
		mentions(t, n.meshctl("--json "+c.args).exits(c.status).stderr, c.says)
	}
	if flows := n.flows(); len(flows) > 0 {
		t.Errorf("left behind: %+v", flows)
	}
}

func TestMeshctlSaysThatNoDaemonRuns(t *testing.T) {
	n := wires(t, 2).node(1)
	complain := func() {
		for _, args := range []string{"status", "neighbors", "nodes", "routes", "slots", "flows", "release n1-1", "reserve --to 10.77.0.2 --rate 80kbit"} {
			n.meshctl("--json "+args).exits(exitFailed).complains("meshd is not running", n.Socket())
		}
	}
	complain()
	n.start()
	n.kill() // This leaves the socket's file.
	complain()
}
