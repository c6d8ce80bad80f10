package radiomode

import (
	"errors"
	"fmt"

	"github.com/mdlayher/netlink"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// broadcastRate is 6 Mb/s in nl80211's 100 kb/s. Slots are sized for OFDM,
// and at 2.4 GHz a radio would otherwise broadcast at 1 Mb/s.
const broadcastRate = 60

// The OFDM rates, and those of them that every radio has, in 500 kb/s.
var (
	ofdmRates  = []byte{12, 18, 24, 36, 48, 72, 96, 108}
	basicRates = []byte{12, 24, 48}
)

// join leaves whatever network the radio is in, and enters that of s.
func (r *radio) join(link rtnetlink.Link, s Setting) error {
	kind, command := uint32(unix.NL80211_IFTYPE_ADHOC), uint8(unix.NL80211_CMD_JOIN_IBSS)
	if s.Mode == MeshPoint {
		kind, command = unix.NL80211_IFTYPE_MESH_POINT, unix.NL80211_CMD_JOIN_MESH
	}
	// Few drivers change the mode of an interface that is up.
	if err := rtnetlink.LinkSetDown(link); err != nil {
		return fmt.Errorf("take it down: %w", err)
	}
	modeErr := r.order(unix.NL80211_CMD_SET_INTERFACE, func(e *netlink.AttributeEncoder) { e.Uint32(unix.NL80211_ATTR_IFTYPE, kind) })
	switch upErr := rtnetlink.LinkSetUp(link); {
	case errors.Is(modeErr, unix.EOPNOTSUPP):
		return errors.New("its driver lacks that mode; `iw list` shows those that it has")
	case modeErr != nil:
		return fmt.Errorf("change its mode: %w", modeErr)
	case errors.Is(upErr, unix.ERFKILL):
		return errors.New("it is switched off; run `rfkill unblock wifi`")
	case upErr != nil:
		return fmt.Errorf("bring it up: %w", upErr)
	}
	switch err := r.order(command, s.describe); {
	case errors.Is(err, unix.EINVAL):
		return fmt.Errorf("it may not start a network on channel %d; set the country with `iw reg set`, or choose a channel that `iw list` shows without \"no IR\" or \"radar detection\"", s.Channel)
	case err != nil:
		return fmt.Errorf("join the network: %w", err)
	}
	// Not every driver has these two, and the mesh works without them.
	_ = r.order(unix.NL80211_CMD_SET_TX_BITRATE_MASK, onlyOFDM)
	_ = r.stayAwake()
	return nil
}

func (s Setting) describe(e *netlink.AttributeEncoder) {
	e.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(s.Channel.Frequency()))
	e.Uint32(unix.NL80211_ATTR_MCAST_RATE, broadcastRate)
	e.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, basicRates)
	if s.Mode == IBSS {
		e.Bytes(unix.NL80211_ATTR_SSID, []byte(s.Network))
		e.Bytes(unix.NL80211_ATTR_MAC, s.bssid())
		e.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
		return
	}
	e.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(s.Network))
	e.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(e *netlink.AttributeEncoder) error {
		e.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
		e.Uint8(unix.NL80211_MESHCONF_NOLEARN, 1)
		return nil
	})
}

func onlyOFDM(e *netlink.AttributeEncoder) {
	e.Nested(unix.NL80211_ATTR_TX_RATES, func(e *netlink.AttributeEncoder) error {
		e.Nested(unix.NL80211_BAND_2GHZ, func(e *netlink.AttributeEncoder) error {
			e.Bytes(unix.NL80211_TXRATE_LEGACY, ofdmRates)
			return nil
		})
		return nil
	})
}

func (r *radio) stayAwake() error {
	return r.order(unix.NL80211_CMD_SET_POWER_SAVE, func(e *netlink.AttributeEncoder) {
		e.Uint32(unix.NL80211_ATTR_PS_STATE, unix.NL80211_PS_DISABLED)
	})
}
