package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// MaxNodes is how many nodes the lab's IPv4 network holds.
const MaxNodes = 254

// A Node is a namespace with a place in the lab's naming and addressing.
type Node struct {
	Namespace
	// Number is from 1 to MaxNodes.
	Number int
	// Interfaces are the devices that meshd is told to use.
	Interfaces []Interface
	// Position, if set, is where meshd is told that it stands.
	Position *radio.Position
	// Multicast is left out of the config if it is empty.
	Multicast config.Multicast
	// HTTP, if set, is where meshd serves its page, inside the namespace.
	HTTP string
}

// An Interface is one [[interface]] table of a node's config. Zero fields are left out.
type Interface struct {
	Name   string
	Access string
	Rate   unit.Rate
}

// A Link says that two nodes hear each other, and on which devices.
type Link struct {
	A, B             *Node
	DeviceA, DeviceB string
}

// Name returns the node's name in the mesh, such as "n3".
func (n *Node) Name() string { return "n" + strconv.Itoa(n.Number) }

// Addr returns the node's IPv4 address, 10.77.0.Number.
func (n *Node) Addr() netip.Addr { return netip.AddrFrom4([4]byte{10, 77, 0, byte(n.Number)}) }

// Addr6 returns the node's IPv6 address, fd77::Number.
func (n *Node) Addr6() netip.Addr { return netip.MustParseAddr("fd77::" + strconv.Itoa(n.Number)) }

// ClockOffset returns how far the node's daemon runs ahead of the host's
// monotonic clock. Steps of the golden ratio spread the offsets over a second
// and keep them from sharing a phase of any round period.
func (n *Node) ClockOffset() time.Duration {
	return time.Duration(n.Number) * 618_033_989 % time.Second
}

// NodesOf returns nodes 1 to count in the namespaces prefix1, prefix2 and so
// on, which need not exist yet.
func NodesOf(prefix string, count int, interfaces ...Interface) []*Node {
	nodes := make([]*Node, count)
	for i := range nodes {
		nodes[i] = &Node{
			Namespace:  Namespace(prefix + strconv.Itoa(i+1)),
			Number:     i + 1,
			Interfaces: append([]Interface(nil), interfaces...),
		}
	}
	return nodes
}

// CreateNodes makes the nodes' namespaces: all of them, or none.
func CreateNodes(nodes []*Node) error {
	for i, n := range nodes {
		if err := n.Create(); err != nil {
			return errors.Join(err, DeleteNodes(nodes[:i]))
		}
	}
	return nil
}

// DeleteNodes deletes the nodes' namespaces and ends what runs in them.
func DeleteNodes(nodes []*Node) error {
	var errs []error
	for _, n := range nodes {
		errs = append(errs, n.Delete())
	}
	return errors.Join(errs...)
}

// Cable joins two nodes with a veth pair, each end named for the node that it
// leads to ("to-n2"), and adds the ends to their Interfaces as wires.
func Cable(a, b *Node) (Link, error) {
	link := Link{A: a, B: b, DeviceA: "to-" + b.Name(), DeviceB: "to-" + a.Name()}
	err := a.Do(func() error {
		peer, err := netns.GetFromName(string(b.Namespace))
		if err != nil {
			return err
		}
		defer peer.Close()
		veth := netlink.NewVeth(netlink.NewLinkAttrs())
		veth.Name, veth.PeerName, veth.PeerNamespace = link.DeviceA, link.DeviceB, netlink.NsFd(peer)
		if err := netlink.LinkAdd(veth); err != nil {
			return err
		}
		return setUp(link.DeviceA)
	})
	if err == nil {
		err = b.Do(func() error { return setUp(link.DeviceB) })
	}
	if err != nil {
		return Link{}, fmt.Errorf("cable %s to %s: %w", a.Name(), b.Name(), err)
	}
	a.Interfaces = append(a.Interfaces, Interface{Name: link.DeviceA, Access: "wire"})
	b.Interfaces = append(b.Interfaces, Interface{Name: link.DeviceB, Access: "wire"})
	return link, nil
}
