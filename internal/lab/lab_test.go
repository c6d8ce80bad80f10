package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/traffic"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// prefix skips the test if it cannot make namespaces, or else names them.
func prefix(t *testing.T) string {
	if err := CheckPrivileges(); err != nil {
		t.Skip(err)
	}
	return fmt.Sprintf("labtest%d-", os.Getpid())
}

func createNodes(t *testing.T, count int) []*Node {
	nodes := NodesOf(prefix(t), count)
	check(t, CreateNodes(nodes))
	t.Cleanup(func() { check(t, DeleteNodes(nodes)) })
	return nodes
}

// probe sends five packets.
func probe(t *testing.T, from, to *Node) traffic.Result {
	s, err := traffic.OpenStream(
		traffic.Endpoint{Host: from, Addr: from.Addr()}, traffic.Endpoint{Host: to, Addr: to.Addr()}, traffic.G711(0))
	check(t, err)
	defer s.Close()
	check(t, s.Run(t.Context(), 100*time.Millisecond))
	return s.Result()
}

func TestPlainForwardingOverTheAir(t *testing.T) {
	topology, err := ParseTopology("line:3")
	check(t, err)
	n, err := NewNetwork(prefix(t), topology)
	check(t, err)
	defer n.Close()
	check(t, ForwardPlain(n.Links))

	twoHops := 2 * radio.Airtime(topology.Radio.WithDefaults().Rate, 200)
	if r := probe(t, n.Nodes[0], n.Nodes[2]); r.Loss() != 0 || r.P50 < twoHops {
		t.Errorf("in range: %+v, want no loss and a delay of at least %v", r, twoHops)
	}
	check(t, n.Move(3, radio.Position{X: 5000}))
	r := probe(t, n.Nodes[0], n.Nodes[2])
	if stats, _ := n.Stats(); r.Received != 0 || stats.Abandoned != 5 {
		t.Errorf("out of range: %+v, %+v", r, stats)
	}
	check(t, n.Close())
	if n.Nodes[0].Do(func() error { return nil }) == nil {
		t.Error("a namespace outlived its network")
	}
}

func TestPlainForwardingOverCables(t *testing.T) {
	nodes := createNodes(t, 3)
	first, err := Cable(nodes[0], nodes[1])
	check(t, err)
	second, err := Cable(nodes[1], nodes[2])
	check(t, err)
	check(t, ForwardPlain([]Link{first, second}))
	if r := probe(t, nodes[2], nodes[0]); r.Received == 0 {
		t.Errorf("%+v", r)
	}
}

func TestProcessRunsOnItsOwnClock(t *testing.T) {
	node := createNodes(t, 1)[0]
	if !canShiftClocks() {
		t.Skip(Shortcomings())
	}
	var out bytes.Buffer
	cmd := exec.Command("cat", "/proc/self/timens_offsets")
	cmd.Stdout = &out
	p, err := node.Start(cmd, node.ClockOffset())
	check(t, err)
	check(t, p.Wait())
	if !strings.Contains(out.String(), " 618033989\n") {
		t.Errorf("offsets:\n%s", &out)
	}
}

func TestDeleteEndsWhatRunsInside(t *testing.T) {
	node := createNodes(t, 1)[0]
	p, err := node.Start(exec.Command("sleep", "20"), 0)
	check(t, err)
	check(t, node.Delete())
	if p.Wait() == nil {
		t.Error("the process ran to its end")
	}
}

func TestWaitFormedReportsADaemonThatDied(t *testing.T) {
	nodes, dir := createNodes(t, 1), t.TempDir()
	broken := filepath.Join(dir, "broken")
	check(t, os.WriteFile(broken, []byte("#!/bin/sh\necho no such device >&2\nexit 1\n"), 0o700))
	m, err := StartMesh(dir, Programs{Meshd: broken, Meshctl: broken}, nodes)
	check(t, err)
	defer m.Stop()
	err = m.WaitFormed(t.Context(), nil)
	if err == nil || !strings.Contains(err.Error(), "n1 ended (exit status 1); its log ends:\nno such device") {
		t.Errorf("got %v", err)
	}
}
