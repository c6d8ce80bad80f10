package linkwatch

import (
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	driverTimeout = time.Second
	// A station that has been silent for this long has left.
	stationSilence = 5 * time.Second
)

// keepMode puts a radio back into its network, and returns the interface as it then is.
func (l *Link) keepMode(link netlink.Link) (*netlink.LinkAttrs, error) {
	changed, modeErr := l.mode.Keep(link)
	if changed {
		if fresh, err := netlink.LinkByIndex(link.Attrs().Index); err == nil {
			link = fresh
		}
	}
	return link.Attrs(), modeErr
}

// isRadio asks nl80211 and, for older drivers, the wireless extensions. It
// does not ask /sys, which may show another network namespace.
func isRadio(attrs *netlink.LinkAttrs) bool {
	return knownToNL80211(attrs.Index) || hasWirelessExtensions(attrs.Name)
}

func knownToNL80211(index int) bool {
	client, err := dialWiFi()
	if err != nil {
		return false
	}
	defer func() { _ = client.Close() }()
	radios, _ := client.Interfaces()
	return slices.ContainsFunc(radios, func(r *wifi.Interface) bool { return r.Index == index })
}

func hasWirelessExtensions(name string) bool {
	const siocgiwname = 0x8b01
	ifr, err := unix.NewIfreq(name)
	return err == nil && withSocket(func(fd int) error { return unix.IoctlIfreq(fd, siocgiwname, ifr) }) == nil
}

func radioRate(attrs *netlink.LinkAttrs) unit.Rate {
	client, err := dialWiFi()
	if err != nil {
		return 0
	}
	defer func() { _ = client.Close() }()
	stations, _ := client.StationInfo(&wifi.Interface{Index: attrs.Index, HardwareAddr: attrs.HardwareAddr})
	return slowest(stations)
}

// slowest returns the lowest rate at which the radio sends to a station that
// is still there: the only one at which a slot's worth of frames always fits.
func slowest(stations []*wifi.StationInfo) unit.Rate {
	var rate unit.Rate
	for _, s := range stations {
		r := unit.Rate(s.TransmitBitrate)
		if r > 0 && s.Inactive < stationSilence && (rate == 0 || r < rate) {
			rate = r
		}
	}
	return rate
}

func dialWiFi() (*wifi.Client, error) {
	client, err := wifi.New()
	if err != nil {
		return nil, err
	}
	_ = client.SetDeadline(time.Now().Add(driverTimeout))
	return client, nil
}
