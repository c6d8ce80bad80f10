package lab

import (
	"errors"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
)

// ForwardPlain makes the kernel forward IPv4 between the nodes' addresses, on
// fixed shortest routes and with static ARP. That is the data path of any
// routing daemon, without its control traffic or its faults.
func ForwardPlain(links []Link) error { return atEachNode(links, graph.forwardAt) }

// AddressPlain is ForwardPlain without the routes and the static ARP, for
// another routing daemon to run on.
func AddressPlain(links []Link) error { return atEachNode(links, graph.addressAt) }

func atEachNode(links []Link, setUp func(graph, *Node, map[port]netlink.Link) error) error {
	g := graphOf(links)
	devices, err := g.lookUpDevices()
	if err != nil {
		return err
	}
	for n := range g {
		if err := n.Do(func() error { return setUp(g, n, devices) }); err != nil {
			return fmt.Errorf("set up forwarding at %s: %w", n.Name(), err)
		}
	}
	return nil
}

// A port is one device of one node.
type port struct {
	node   *Node
	device string
}

func (g graph) lookUpDevices() (map[port]netlink.Link, error) {
	devices := map[port]netlink.Link{}
	for n, hops := range g {
		err := n.Do(func() error {
			for _, h := range hops {
				link, err := netlink.LinkByName(h.device)
				if err != nil {
					return fmt.Errorf("find %s at %s: %w", h.device, n.Name(), err)
				}
				devices[port{n, h.device}] = link
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return devices, nil
}

func (g graph) addressAt(n *Node, devices map[port]netlink.Link) error {
	errs := []error{sysctl("1", "net/ipv4/ip_forward"), forwardOn("all")}
	for _, h := range g[n] {
		errs = append(errs, forwardOn(h.device), netlink.AddrReplace(devices[port{n, h.device}], &netlink.Addr{IPNet: hostNet(n)}))
	}
	return errors.Join(errs...)
}

func (g graph) forwardAt(n *Node, devices map[port]netlink.Link) error {
	errs := []error{g.addressAt(n, devices)}
	for _, h := range g[n] {
		link := devices[port{n, h.device}]
		errs = append(errs,
			netlink.NeighSet(&netlink.Neigh{
				LinkIndex:    link.Attrs().Index,
				State:        netlink.NUD_PERMANENT,
				IP:           hostNet(h.peer).IP,
				HardwareAddr: devices[port{h.peer, h.peerDevice}].Attrs().HardwareAddr,
			}))
	}
	for to, h := range g.firstHops(n) {
		errs = append(errs, netlink.RouteReplace(&netlink.Route{
			LinkIndex: devices[port{n, h.device}].Attrs().Index,
			Dst:       hostNet(to),
			Gw:        hostNet(h.peer).IP,
			Flags:     int(netlink.FLAG_ONLINK),
		}))
	}
	return errors.Join(errs...)
}

// forwardOn lets packets leave by the device that they came in on, and come by
// another way than the route back.
func forwardOn(device string) error {
	return errors.Join(
		sysctl("0", "net/ipv4/conf", device, "send_redirects"),
		sysctl("0", "net/ipv4/conf", device, "rp_filter"))
}

func hostNet(n *Node) *net.IPNet {
	return &net.IPNet{IP: n.Addr().AsSlice(), Mask: net.CIDRMask(32, 32)}
}
