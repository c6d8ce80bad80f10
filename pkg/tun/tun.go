// Package tun runs a Linux TUN device: it creates the device, gives it
// addresses and routes, and moves IP packets through it in batches, with
// segmentation and checksum offloads.
//
// The device is not persistent. The kernel removes it, with its addresses and
// routes, when it is closed or when the process dies.
package tun

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
	wgtun "golang.zx2c4.com/wireguard/tun"
)

const clonePath = "/dev/net/tun"

// ErrNameTaken is returned by Create when an interface of that name exists.
var ErrNameTaken = errors.New("an interface of that name exists already")

// Config describes a device to create.
type Config struct {
	Name      string
	MTU       int
	Addresses []netip.Prefix
	// Table is the kernel table of SetRoutes; zero for the main one. The routes
	// to the networks of Addresses are the kernel's, and stay in the main table.
	Table uint32
	// ClaimGroups makes the device the way of multicast for programs that name no
	// interface. Without it, the device is that only on a host with no other way.
	ClaimGroups bool
	// Carriers names the interfaces that carry the device's traffic. One that has
	// only link-local addresses does not count as another way for multicast.
	Carriers []string
}

// A Device is a TUN device that is up.
//
// Read, Queue and Flush never block and belong to one goroutine. The methods for
// addresses and routes may run in one other goroutine at the same time. The kernel
// drops the routes and IPv6 addresses of a device that is taken down for a moment,
// so call RestoreAddresses and SetRoutes when the device has changed.
type Device struct {
	dev  wgtun.Device
	fd   int
	link netlink.Link
	in   readBatch
	out  *writeBatch

	addresses   []netip.Prefix
	table       int
	claimGroups bool
	carriers    []string
	congestion  string
}

// Create makes the device and brings it up. If it fails, nothing is left
// behind. An error that wraps os.ErrPermission means that the process lacks
// CAP_NET_ADMIN or may not open /dev/net/tun.
func Create(cfg Config) (*Device, error) {
	d, err := open(cfg.Name, cfg.MTU)
	if err != nil {
		return nil, fmt.Errorf("create TUN device %s: %w", cfg.Name, err)
	}
	if err := d.configure(cfg); err != nil {
		_ = d.Close()
		return nil, fmt.Errorf("set up TUN device %s: %w", cfg.Name, err)
	}
	return d, nil
}

func open(name string, mtu int) (*Device, error) {
	out, err := newWriteBatch()
	if err != nil {
		return nil, err
	}
	fd, err := unix.Open(clonePath, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: clonePath, Err: err}
	}
	if err := attach(fd, name); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	// A descriptor that is still blocking here stays out of Go's poller,
	// which would wake a second thread for every packet and park Read.
	file := os.NewFile(uintptr(fd), clonePath)
	if err := unix.SetNonblock(fd, true); err != nil {
		_ = file.Close()
		return nil, err
	}
	dev, err := wgtun.CreateTUNFromFile(file, mtu)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	go drain(dev.Events())
	return &Device{dev: dev, fd: fd, in: newReadBatch(mtu), out: out}, nil
}

// attach creates the interface behind fd. It never adopts an existing one,
// whose addresses and routes would outlive the process.
func attach(fd int, name string) error {
	ifr, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	ifr.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR | unix.IFF_TUN_EXCL)
	err = unix.IoctlIfreq(fd, unix.TUNSETIFF, ifr)
	if errors.Is(err, unix.EBUSY) {
		return ErrNameTaken
	}
	return err
}

// drain takes the events, on which the library's listeners would block. They are
// of no use, since they all but end at the first overrun of the library's socket.
func drain(events <-chan wgtun.Event) {
	for range events {
	}
}

// Index returns the device's interface index.
func (d *Device) Index() int { return d.link.Attrs().Index }

// FD returns the descriptor to poll for packets to Read. It reports an error
// condition once the device has been deleted. It is valid until Close.
func (d *Device) FD() int { return d.fd }

// Close removes the device with its addresses and routes.
func (d *Device) Close() error { return d.dev.Close() }
