package radiomode

import (
	"cmp"
	"errors"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// State is what a radio is doing.
type State struct {
	Mode Mode
	// Network is the SSID. The kernel does not tell a mesh ID.
	Network string
	// Frequency is zero while the radio is in no network, and with drivers that do not tell.
	Frequency Megahertz
	PowerSave bool
	// Relays is set if 802.11s forwards frames or chooses paths by itself, behind meshd's back.
	Relays bool
}

var modes = map[uint32]Mode{
	unix.NL80211_IFTYPE_ADHOC:      IBSS,
	unix.NL80211_IFTYPE_MESH_POINT: MeshPoint,
	unix.NL80211_IFTYPE_OCB:        OCB,
	unix.NL80211_IFTYPE_STATION:    Station,
	unix.NL80211_IFTYPE_AP:         AccessPoint,
}

// Read returns the state of the interface with an index, or ErrNoRadio. It needs no privilege.
func Read(index int) (State, error) {
	r, err := dial(index)
	if err != nil {
		return State{}, err
	}
	defer r.close()
	return r.state()
}

func (r *radio) state() (State, error) {
	var s State
	err := r.ask(unix.NL80211_CMD_GET_INTERFACE, func(d *netlink.AttributeDecoder) {
		switch d.Type() {
		case unix.NL80211_ATTR_IFTYPE:
			s.Mode = cmp.Or(modes[d.Uint32()], Other)
		case unix.NL80211_ATTR_SSID:
			s.Network = string(d.Bytes())
		case unix.NL80211_ATTR_WIPHY_FREQ:
			s.Frequency = Megahertz(d.Uint32())
		}
	})
	if errors.Is(err, unix.ENODEV) {
		return s, ErrNoRadio
	}
	if err != nil {
		return s, err
	}
	// A driver that cannot save power refuses the question.
	_ = r.ask(unix.NL80211_CMD_GET_POWER_SAVE, func(d *netlink.AttributeDecoder) {
		if d.Type() == unix.NL80211_ATTR_PS_STATE {
			s.PowerSave = d.Uint32() == unix.NL80211_PS_ENABLED
		}
	})
	if s.Mode == MeshPoint {
		s.Relays, err = r.relays()
	}
	return s, err
}

func (r *radio) relays() (relays bool, err error) {
	err = r.ask(unix.NL80211_CMD_GET_MESH_CONFIG, func(d *netlink.AttributeDecoder) {
		if d.Type() != unix.NL80211_ATTR_MESH_CONFIG {
			return
		}
		d.Nested(func(d *netlink.AttributeDecoder) error {
			for d.Next() {
				switch d.Type() {
				case unix.NL80211_MESHCONF_FORWARDING:
					relays = relays || d.Uint8() != 0
				case unix.NL80211_MESHCONF_NOLEARN:
					relays = relays || d.Uint8() == 0
				}
			}
			return nil
		})
	})
	return relays, err
}
