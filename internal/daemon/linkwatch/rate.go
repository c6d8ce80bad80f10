package linkwatch

import (
	"math"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/unit"
)

func driverRate(attrs *netlink.LinkAttrs, radio bool) unit.Rate {
	if radio {
		return radioRate(attrs)
	}
	return wireRate(attrs.Name)
}

// ethtoolCmd is the kernel's struct ethtool_cmd, with the speed in Mb/s.
type ethtoolCmd struct {
	cmd     uint32
	_       [8]byte
	speedLo uint16
	_       [14]byte
	speedHi uint16
	_       [14]byte
}

// ethtoolRequest is a struct ifreq that points to an ethtoolCmd.
type ethtoolRequest struct {
	name [unix.IFNAMSIZ]byte
	cmd  *ethtoolCmd
	_    [24]byte // at least the rest of the union
}

func wireRate(name string) unit.Rate {
	req := ethtoolRequest{cmd: &ethtoolCmd{cmd: unix.ETHTOOL_GSET}}
	copy(req.name[:unix.IFNAMSIZ-1], name)
	err := withSocket(func(fd int) error {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&req))); errno != 0 {
			return errno
		}
		return nil
	})
	speed := uint32(req.cmd.speedHi)<<16 | uint32(req.cmd.speedLo)
	// Drivers say "unknown" with all ones, in either width.
	if err != nil || speed == math.MaxUint32 || speed == math.MaxUint16 {
		return 0
	}
	return unit.Rate(speed) * unit.Mbit
}

// withSocket lends f a socket for interface ioctls.
func withSocket(f func(fd int) error) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()
	return f(fd)
}
