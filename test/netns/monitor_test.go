package netns_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// fetch reads a URL from inside the node's namespace.
func (n node) fetch(url string) string {
	n.t.Helper()
	dial := func(ctx context.Context, network, address string) (conn net.Conn, err error) {
		err = n.Node.Do(func() error {
			conn, err = new(net.Dialer).DialContext(ctx, network, address)
			return err
		})
		return conn, err
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	reply, err := client.Get(url)
	sandbox.Must(n.t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	sandbox.Must(n.t, err)
	return string(body)
}

func TestARefusalShowsInEveryTool(t *testing.T) {
	m := wires(t, 2)
	a, b := m.node(1), m.node(2)
	a.addKeys(`http = "[fd77::1]:9477"`)
	m.form()
	reason := decode[api.Flow](a.meshctl("--json reserve --to 10.77.0.2 --rate 99Gbit").exits(exitRefused)).Reason
	a.meshctl("reserve --to 10.77.0.2 --rate 99Gbit --dry-run").exits(exitRefused)

	mentions(t, a.meshctl("refusals").exits(exitDone).stdout, reason, "99Gbit to 10.77.0.2", "dry run")
	mentions(t, a.meshctl("top --count 2 --interval 100ms").exits(exitDone).stdout, reason, "refused 1", "packets/s")
	mentions(t, a.meshctl("export netjson").exits(exitDone).stdout, "NetworkGraph", "10.77.0.2")
	mentions(t, a.meshctl("export dot").exits(exitDone).stdout, `n2\n10.77.0.2`, " -- ")
	b.reaches(a)
	mentions(t, b.fetch("http://[fd77::1]:9477/view.json"), reason)
	mentions(t, b.fetch("http://[fd77::1]:9477/metrics"), "meshd_refusals_total 1\n", "meshd_nodes 2\n")
}

func TestTcpdumpReadsACapture(t *testing.T) {
	m := wires(t, 3).form()
	a, relay, c := m.node(1), m.node(2), m.node(3)
	a.reaches(c)
	a.meshctl("reserve --to 10.77.0.3 --proto icmp --rate 1Mbit").exits(exitDone) // the replies are best effort
	for n, want := range map[node][]string{
		a:     {"Out 10.77.0.1 > 10.77.0.3: ICMP echo request", "In 10.77.0.3 > 10.77.0.1: ICMP echo reply"},
		relay: {"P 10.77.0.1 > 10.77.0.3: ICMP echo request", "P 10.77.0.3 > 10.77.0.1: ICMP echo reply", "P fd77::1 > fd77::3: ICMP6, echo request"},
	} {
		path := filepath.Join(t.TempDir(), "mesh.pcap")
		capture, err := n.Node.Start(exec.Command(programs.Meshctl, "--socket", n.Socket(), "capture", "-w", path, "-c", "30", "-s", "80"), 0)
		sandbox.Must(t, err)
		n.await("the capture is complete", func() bool {
			a.reaches(c)
			return capture.Exited()
		})
		sandbox.Must(t, capture.Wait())
		var got strings.Builder
		for line := range strings.Lines(n.run("tcpdump", "-tenr", path).exits(exitDone).stdout) {
			head, packet, _ := strings.Cut(line, ": ")
			got.WriteString(strings.Fields(head)[0] + " " + packet)
		}
		mentions(t, got.String(), want...)
	}
}
