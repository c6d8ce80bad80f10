package netns_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

const offerGateway = "announce = ['0.0.0.0/0', '::/0']"

func TestGatewayIsOfferedOnlyWithAnUplink(t *testing.T) {
	m := wires(t, 2)
	client, gateway := m.node(1), m.node(2)
	uplink := m.plug(gateway, m.internet())
	uplink.masquerade()
	gateway.addKeys(offerGateway)
	m.form()
	client.leavesBy(uplink)

	uplink.defaultRoutes("delete")
	client.awaitMeshRoutes("main")
	uplink.defaultRoutes("add")
	client.awaitMeshRoutes("main", "0.0.0.0/0", "::/0")
	uplink.router.ip("link set down " + uplink.router.device)
	client.awaitMeshRoutes("main")
	gateway.awaitLog("gateway_check")

	sandbox.Must(t, gateway.Process.Stop())
	gateway.addKeys("gateway_check = 'off'")
	gateway.start()
	client.awaitMeshRoutes("main", "0.0.0.0/0", "::/0")
}

func TestRoutesAreImportedByProtocolAndExportedToATable(t *testing.T) {
	m := wires(t, 2)
	near, far, internet := m.node(1), m.node(2), m.internet()
	uplink := m.plug(far, internet)
	uplink.masquerade()
	near.addKeys("export_table = 1000")
	far.addTable("[[import]]\nprotocol = 'bird'")
	via4, via6 := " via "+uplink.router.addrs[0].String(), " via "+uplink.router.addrs[1].String()
	far.ip("route add 198.51.100.0/24 proto bird" + via4)
	far.ip("route add 203.0.113.0/24 proto static" + via4)
	m.form()
	near.awaitMeshRoutes("1000", "198.51.100.0/24")

	far.ip("route add 2001:db8::/32 proto bird" + via6)
	near.awaitMeshRoutes("1000", "198.51.100.0/24", "2001:db8::/32")
	if got := near.meshRoutes("main"); got != nil {
		t.Errorf("the main table has %v", got)
	}
	near.ip("-4 rule add lookup 1000")
	near.ip("-6 rule add lookup 1000")
	near.leavesBy(uplink)

	far.ip("route delete 198.51.100.0/24")
	near.awaitMeshRoutes("1000", "2001:db8::/32")
}

func TestNodeWithoutAddressesKeepsItsDerivedOne(t *testing.T) {
	m := wires(t, 2)
	near, far := m.node(1), m.node(2)
	for _, n := range []node{near, far} {
		n.setConfig(strings.Replace(n.config(), "addresses =", "# addresses =", 1))
	}
	m.form()
	before := far.status().Addresses
	if len(before) != 1 || !netip.MustParsePrefix("fd00::/8").Contains(before[0].Addr()) || before[0] == near.status().Addresses[0] {
		t.Fatalf("the addresses are %v and %v", before, near.status().Addresses)
	}
	answers := func() bool { return near.ping(before[0].Addr(), meshMTU) }
	near.await("the derived address answers", answers)
	far.kill()
	far.start()
	near.await("it answers after a restart", answers)
}

// awaitNames waits until a hosts file gives these addresses, in any order, for a name.
func (n node) awaitNames(path, name string, want ...netip.Addr) {
	n.t.Helper()
	n.await(path+" is right about "+name, func() bool {
		text, _ := os.ReadFile(path) // It may not exist yet.
		var got []netip.Addr
		for entry := range strings.Lines(string(text)) {
			if words := strings.Fields(entry); len(words) > 1 && words[0] != "#" && words[1] == name {
				got = append(got, netip.MustParseAddr(words[0]))
			}
		}
		slices.SortFunc(got, netip.Addr.Compare)
		return slices.Equal(got, want)
	})
}

func TestHostsFileFollowsTheMesh(t *testing.T) {
	m := wires(t, 3)
	near, middle, far := m.node(1), m.node(2), m.node(3)
	const others = "127.0.0.1 localhost\n"
	shared := filepath.Join(t.TempDir(), "hosts")
	sandbox.Must(t, os.WriteFile(shared, []byte(others), 0o600))
	near.addKeys("hosts_file = '" + shared + "'")
	middle.Launcher = []string{"sh", "-c", `umask 077 && exec "$@"`, "sh"} // As in the systemd unit.
	m.form()

	byDefault := strings.TrimSuffix(middle.Socket(), ".sock") + ".hosts"
	middle.awaitNames(byDefault, "n3", far.addresses()...)
	if info, err := os.Stat(byDefault); err != nil || info.Mode().Perm() != 0o644 {
		t.Errorf("the default file is %v: %v", info, err)
	}
	near.awaitNames(shared, "n3", far.addresses()...)
	near.run("unshare", "--mount", "sh", "-c", `mount --bind "$0" /etc/hosts && getent -s files hosts n3`, shared).exits(exitDone)

	sandbox.Must(t, far.Process.Stop())
	near.awaitNames(shared, "n3")
	sandbox.Must(t, near.Process.Stop())
	if text, err := os.ReadFile(shared); string(text) != others {
		t.Errorf("meshd left %q: %v", text, err)
	}
}

func TestUnreachableDestinationGetsAnICMPError(t *testing.T) {
	n := wires(t, 2).form().node(1)
	for _, addr := range []string{"10.77.0.9", "fd77::9"} {
		out := n.run("ping", "-n", "-c1", "-W5", addr).exits(exitFailed).stdout
		mentions(t, strings.ToLower(out), "from ", "unreachable", "+1 errors")
	}
}
