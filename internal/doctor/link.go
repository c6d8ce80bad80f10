package doctor

import (
	"fmt"
	"net"
	"slices"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/internal/tdma"
)

// ethernetMTU is what the default MTU of the TUN device fills, with meshd's headers.
const ethernetMTU = 1500

func (f *Facts) link(l Link) []Finding {
	if l.Device == nil {
		return check{"interface", l.Name}.found(Failed, "plug it in, or correct its name in the config; `ip link` lists the interfaces", "it does not exist")
	}
	return slices.Concat(l.carrier(), l.mode(), l.powerSave(), l.mtu(f.Config.MTU))
}

func (l Link) carrier() []Finding {
	c := check{"interface", l.Name}
	switch {
	case l.Device.Flags&net.FlagUp == 0:
		return c.found(Failed, fmt.Sprintf("run `sudo ip link set %s up`", l.Name), "it is down")
	case l.Device.Flags&net.FlagRunning != 0:
		return c.ok("it is up")
	case l.State != nil:
		return c.found(Failed, `set mode = "ibss" for it in the config, or join a network with iw`, "it is in no network")
	}
	return c.found(Failed, "check the cable, and that the other end is up", "it has no carrier")
}

func (l Link) mode() []Finding {
	c, s, want := check{"radio mode", l.Name}, l.State, l.Radio
	const setMode = `set mode = "ibss" or mode = "802.11s" for it in the config`
	switch {
	case l.StateErr != nil:
		return c.found(Warning, fmt.Sprintf("check the mode with `iw dev %s info`, and the driver with `dmesg`", l.Name), "the driver does not answer: %v", l.StateErr)
	case s == nil && want.Mode != "":
		return c.found(Failed, "remove mode from its table in the config", "the config asks for %s, but it is not a Wi-Fi interface", want.Mode)
	case s == nil:
		return nil
	case want.Mode != "" && !s.Fits(want):
		return c.found(Failed, "restart meshd, whose log says if the driver refuses; make NetworkManager and wpa_supplicant leave the interface alone",
			"%s, but the config asks for %s in %q on channel %d", describe(s), want.Mode, want.Network, want.Channel)
	case s.Relays:
		return c.found(Failed, fmt.Sprintf("run `sudo iw dev %s set mesh_param mesh_fwding=0 mesh_nolearn=1`, or %s", l.Name, setMode),
			"802.11s relays frames by itself, which hides the real links and breaks the slots")
	case s.Mode == radiomode.Other:
		return c.found(Failed, setMode, "it is in a mode that carries no mesh")
	case (s.Mode == radiomode.Station || s.Mode == radiomode.AccessPoint) && l.slotted():
		return c.found(Failed, setMode+`, or access = "csma" on all nodes to stay with the access point`,
			"%s, and an access point relays frames outside their slots", describe(s))
	}
	return c.ok("%s", describe(s))
}

func describe(s *radiomode.State) string {
	text := fmt.Sprintf("it is in %s mode", s.Mode)
	if s.Network != "" {
		text += fmt.Sprintf(" in %q", s.Network)
	}
	if s.Frequency != 0 {
		text += fmt.Sprintf(" at %d MHz", s.Frequency)
	}
	return text
}

func (l Link) powerSave() []Finding {
	c := check{"power saving", l.Name}
	switch {
	case l.State == nil:
		return nil
	case l.State.PowerSave:
		return c.found(Warning, fmt.Sprintf("run `sudo iw dev %s set power_save off`", l.Name), "it is on, so frames may wait 100 ms or more for a sleeping radio")
	}
	return c.ok("it is off")
}

func (l Link) mtu(tunMTU int) []Finding {
	c, mtu := check{"mtu", l.Name}, l.Device.MTU
	need := tunMTU + ethernetMTU - config.Default().MTU
	raise := fmt.Sprintf("run `sudo ip link set %s mtu %d`", l.Name, need)
	switch {
	case mtu < tdma.LeastMTU:
		return c.found(Failed, raise, "%d is too small for meshd to use the interface", mtu)
	case mtu < need:
		return c.found(Warning, raise+", or lower mtu in the config", "%d makes meshd cut a packet of %d bytes into fragments", mtu, tunMTU)
	}
	return c.ok("%d holds a packet of %d bytes", mtu, tunMTU)
}
