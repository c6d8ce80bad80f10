package bench

import (
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/lab"
)

// launchBabeld leaves every timer at its default. Each node announces its one address.
func (t *trial) launchBabeld() error {
	if err := lab.AddressPlain(t.links); err != nil {
		return err
	}
	kind := "wired"
	if t.medium != nil {
		kind = "wireless" // babeld cannot tell that from a TAP device.
	}
	for _, n := range t.nodes {
		config := fmt.Sprintf("redistribute local ip %s/32 allow\nredistribute local deny\n", n.Addr())
		for _, in := range n.Interfaces {
			config += fmt.Sprintf("interface %s type %s\n", in.Name, kind)
		}
		if err := os.WriteFile(t.path(n, ".conf"), []byte(config), 0o600); err != nil {
			return err
		}
		if err := t.startDaemon(n, "-c", t.path(n, ".conf"), "-I", t.path(n, ".pid"), "-S", t.path(n, ".state")); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) kernelRoutesComplete() error {
	return t.atEachNode(func(*lab.Node) error {
		routes, err := netlink.RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{Type: unix.RTN_UNICAST}, netlink.RT_FILTER_TYPE)
		if err == nil && len(routes) < len(t.nodes)-1 {
			err = fmt.Errorf("%d of %d routes", len(routes), len(t.nodes)-1)
		}
		return err
	})
}
