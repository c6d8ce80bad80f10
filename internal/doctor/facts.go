package doctor

import (
	"context"
	"errors"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radiomode"
)

// listening is how long the doctor watches the node: longer than an idle neighbour's beacons are apart.
const listening = 2500 * time.Millisecond

// Facts is what is known of a node.
type Facts struct {
	ConfigPath string
	// Config is nil if ConfigErr is set.
	Config    *config.Config
	ConfigErr error
	// Status is nil if StatusErr is set.
	Status    *api.Status
	StatusErr error
	// BadKeys counts the frames under another key that came while the doctor listened.
	BadKeys uint64

	// Missing names the capabilities that meshd would lack if this process started it.
	Missing []string
	TUNErr  error
	// TUNClosed is set unless every user may open the TUN device.
	TUNClosed bool
	// Wakes is nil on a node without slots.
	Wakes                  *Wakes
	ForwardsV4, ForwardsV6 bool
	Links                  []Link
}

// A Link is a configured interface other than a tunnel.
type Link struct {
	config.Interface
	// Device is nil if the interface does not exist.
	Device *net.Interface
	// State is nil unless it is a radio that has answered.
	State    *radiomode.State
	StateErr error
}

// slotted reports whether the link keeps time.
func (l Link) slotted() bool {
	if l.Access == config.AccessAuto {
		return l.State != nil
	}
	return l.Access != config.AccessWire && l.Access != config.AccessCSMA
}

// Gather changes nothing, and takes a few seconds. It calls status with the
// config, which is nil if that cannot be read.
func Gather(ctx context.Context, configPath string, status func(context.Context, *config.Config) (api.Status, error)) *Facts {
	f := &Facts{
		ConfigPath: configPath, Missing: missingCapabilities(),
		ForwardsV4: isOn("/proc/sys/net/ipv4/ip_forward"), ForwardsV6: isOn("/proc/sys/net/ipv6/conf/all/forwarding"),
	}
	device, err := os.Stat("/dev/net/tun")
	f.TUNErr, f.TUNClosed = err, err == nil && device.Mode()&0o006 != 0o006
	if f.Config, f.ConfigErr = config.Load(configPath); f.ConfigErr == nil {
		f.Links = readLinks(f.Config.Interfaces)
	}
	before, err := status(ctx, f.Config)
	heardEnough := time.After(listening)
	if slices.ContainsFunc(f.Links, Link.slotted) {
		f.Wakes = measureWakes()
	}
	if f.StatusErr = err; err != nil {
		return f
	}
	select {
	case <-heardEnough:
	case <-ctx.Done():
	}
	after, err := status(ctx, f.Config)
	if f.StatusErr = err; err == nil {
		const badKey = "bad_key"
		f.Status, f.BadKeys = &after, after.Drops[badKey]-min(before.Drops[badKey], after.Drops[badKey])
	}
	return f
}

func readLinks(interfaces []config.Interface) (links []Link) {
	for _, ifc := range interfaces {
		if ifc.Tunnel != nil {
			continue
		}
		l := Link{Interface: ifc}
		if l.Device, _ = net.InterfaceByName(ifc.Name); l.Device != nil {
			// meshd goes by the carrier. A radio that has just come up is "running" without one.
			if link, err := netlink.LinkByIndex(l.Device.Index); err == nil && link.Attrs().RawFlags&unix.IFF_LOWER_UP == 0 {
				l.Device.Flags &^= net.FlagRunning
			}
			if s, err := radiomode.Read(l.Device.Index); err == nil {
				l.State = &s
			} else if !errors.Is(err, radiomode.ErrNoRadio) {
				l.StateErr = err
			}
		}
		links = append(links, l)
	}
	return links
}

func missingCapabilities() (missing []string) {
	var sets [2]unix.CapUserData
	_ = unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) // a failure leaves both missing
	if sets[0].Effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		missing = append(missing, "CAP_NET_ADMIN")
	}
	if sets[0].Effective&(1<<unix.CAP_NET_RAW) == 0 {
		missing = append(missing, "CAP_NET_RAW")
	}
	return missing
}

func isOn(sysctl string) bool {
	value, err := os.ReadFile(sysctl)
	return err == nil && strings.TrimSpace(string(value)) != "0"
}
