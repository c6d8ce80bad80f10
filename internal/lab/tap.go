package lab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"net"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/radio"
)

const (
	ethernetHeader = 14
	// maxFrame holds 802.11's largest MSDU, less its LLC header.
	maxFrame = ethernetHeader + 2304 - 8
	// nobody is the station of every unicast address that no radio has.
	nobody radio.StationID = math.MaxInt32
)

// openTAP makes the radio device of a station in the calling thread's
// namespace. The device lasts until the returned descriptor is closed.
func openTAP(id radio.StationID) (int, error) {
	fd, err := unix.Open(tunDevice, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("open %s: %w", tunDevice, err)
	}
	if err := configureTAP(fd, id); err != nil {
		_ = unix.Close(fd)
		return 0, fmt.Errorf("create %s: %w", RadioDevice, err)
	}
	return fd, nil
}

func configureTAP(fd int, id radio.StationID) error {
	request, err := unix.NewIfreq(RadioDevice)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	link, err := netlink.LinkByName(RadioDevice)
	if err != nil {
		return err
	}
	mac := addressOf(id)
	if err := netlink.LinkSetHardwareAddr(link, net.HardwareAddr(mac[:])); err != nil {
		return err
	}
	return netlink.LinkSetUp(link)
}

// addressOf returns a station's MAC address, which ends in its node's number.
func addressOf(id radio.StationID) [6]byte {
	if id == radio.Broadcast {
		return [6]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	return [6]byte{0x02, 0x77, 0, 0, 0, byte(id + 1)}
}

// stationOf is the inverse of addressOf. Multicast counts as broadcast.
func stationOf(mac [6]byte) radio.StationID {
	id := radio.StationID(mac[5]) - 1
	switch {
	case mac[0]&1 != 0:
		return radio.Broadcast
	case mac == addressOf(id):
		return id
	default:
		return nobody
	}
}

// parseEthernet copies a frame of at least ethernetHeader bytes.
func parseEthernet(from radio.StationID, b []byte) radio.Frame {
	f := radio.Frame{
		From:    from,
		To:      stationOf([6]byte(b)),
		Type:    binary.BigEndian.Uint16(b[12:]),
		Payload: bytes.Clone(b[ethernetHeader:]),
	}
	f.Class = classOf(f.Type, f.Payload)
	return f
}

func appendEthernet(b []byte, f radio.Frame) []byte {
	to, from := addressOf(f.To), addressOf(f.From)
	b = append(append(b, to[:]...), from[:]...)
	return append(binary.BigEndian.AppendUint16(b, f.Type), f.Payload...)
}

// classOf picks the WMM queue: for IP by the top three bits of the DSCP, with
// EF raised to voice as Linux does it, and best effort for everything else.
func classOf(etherType uint16, payload []byte) radio.Class {
	const expedited = 46
	var dscp byte
	switch {
	case len(payload) < 2:
	case etherType == unix.ETH_P_IP:
		dscp = payload[1] >> 2
	case etherType == unix.ETH_P_IPV6:
		dscp = (payload[0]<<4 | payload[1]>>4) >> 2
	}
	switch priority := dscp >> 3; {
	case dscp == expedited || priority >= 6:
		return radio.Voice
	case priority >= 4:
		return radio.Video
	case priority == 1 || priority == 2:
		return radio.Background
	default:
		return radio.BestEffort
	}
}
