// Package linkwatch follows the configured network interfaces as they appear,
// go up and down, change and vanish, and keeps a port open on each.
package linkwatch

import (
	"bytes"
	"errors"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// State is what is known of an interface.
type State struct {
	// Port is nil while the interface is missing or unusable. It is replaced
	// when the interface is re-created or its MTU or address changes.
	Port *linklayer.Port
	// Up is true when Port can carry frames.
	Up bool
	// Problem says why the interface is not up.
	Problem string
	MTU     int
	Radio   bool
	// Rate is the driver's figure; zero if it has none.
	Rate unit.Rate
}

// A Link watches the interface of one name.
type Link struct {
	name  string
	index int
	// address is the one that the interface had when its port was opened.
	address net.HardwareAddr
	state   State
	mode    *radiomode.Keeper
	widen   func(radio bool) bool
	// widened is the index of the interface whose MTU was raised, or zero.
	widened int
	rings   func(radio bool) bool
}

// New returns a Link that has not looked yet. It keeps its interface in the Wi-Fi network, if one is set.
func New(name string, network radiomode.Setting) *Link {
	return &Link{name: name, mode: radiomode.NewKeeper(network)}
}

// UseRings gives the ports packet rings if wanted says so.
func (l *Link) UseRings(wanted func(radio bool) bool) { l.rings = wanted }

// Poll looks at the interface and reports whether its state has changed. It
// may wait on the kernel or the driver.
//
// The caller owns every Port that it is given, and must keep it open until a
// later state replaces it or it stops polling.
func (l *Link) Poll() (s State, changed bool) {
	s = l.look()
	changed = s != l.state
	l.state = s
	return s, changed
}

func (l *Link) look() State {
	s := l.state
	link, err := netlink.LinkByName(l.name)
	switch {
	case errors.As(err, new(netlink.LinkNotFoundError)):
		// It will most likely come back as what it was.
		return State{Problem: "it does not exist", MTU: s.MTU, Radio: s.Radio}
	case err != nil && s.Port != nil:
		return s // a failed question is no reason to give up a working port
	case err != nil:
		return State{Problem: err.Error()}
	}
	attrs, modeErr := l.keepMode(link)
	if l.widenNew(link) {
		attrs.MTU = wideMTU
	}
	if s.Port == nil || !s.Port.Attached() || attrs.Index != l.index || attrs.MTU != s.MTU || !bytes.Equal(attrs.HardwareAddr, l.address) {
		s = l.open(attrs)
		l.index, l.address = attrs.Index, attrs.HardwareAddr
	}
	if s.Port == nil {
		return s
	}
	s.Problem = problem(attrs)
	if modeErr != nil {
		s.Problem = modeErr.Error()
	}
	s.Up = s.Problem == ""
	if s.Up {
		s.Rate = settle(s.Rate, driverRate(attrs, s.Radio))
	}
	return s
}

func (l *Link) open(attrs *netlink.LinkAttrs) State {
	if attrs.EncapType != "ether" {
		return State{Problem: "it is not an Ethernet or Wi-Fi interface"}
	}
	radio := isRadio(attrs)
	port, err := l.openPort(&net.Interface{
		Index: attrs.Index, Name: attrs.Name, MTU: attrs.MTU, HardwareAddr: attrs.HardwareAddr,
	}, radio)
	if err != nil {
		return State{Problem: err.Error()}
	}
	return State{Port: port, MTU: attrs.MTU, Radio: radio}
}

// openPort does without rings if the MTU or the kernel's memory does not allow them.
func (l *Link) openPort(ifi *net.Interface, radio bool) (*linklayer.Port, error) {
	if l.rings != nil && l.rings(radio) {
		if port, err := linklayer.OpenRingPort(ifi); err == nil {
			return port, nil
		}
	}
	return linklayer.OpenPort(ifi)
}

// problem says what keeps an interface from carrying frames; "" if nothing.
func problem(attrs *netlink.LinkAttrs) string {
	switch {
	case attrs.RawFlags&unix.IFF_UP == 0:
		return "it is down"
	case attrs.RawFlags&unix.IFF_LOWER_UP == 0:
		return "it has no carrier"
	case attrs.MasterIndex != 0:
		// A bridge takes its ports' frames before any socket sees them. A bond or a VRF does not.
		if master, err := netlink.LinkByIndex(attrs.MasterIndex); err == nil && master.Type() == "bridge" {
			return fmt.Sprintf("it is a port of the bridge %s, which takes its frames; name the bridge in the config, or take it out", master.Attrs().Name)
		}
	}
	return ""
}

// settle keeps a radio's rate from changing with every step of its rate
// control. A fall is believed sooner than a rise, because a rate that is too
// high overfills slots.
func settle(old, measured unit.Rate) unit.Rate {
	if measured == 0 || measured >= old-old/20 && measured <= old+old/4 {
		return old
	}
	return measured
}
