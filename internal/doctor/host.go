package doctor

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"
)

// tightGuard is the guard of a node at real-time priority, for when no daemon can be asked.
const tightGuard = 300 * time.Microsecond

func (f *Facts) config() []Finding {
	c := check{name: "config"}
	switch {
	case errors.Is(f.ConfigErr, fs.ErrNotExist):
		return c.found(Failed, "run `sudo meshctl init INTERFACE`, or name the file with --config", "there is no config at %s", f.ConfigPath)
	case f.ConfigErr != nil:
		first, _, _ := strings.Cut(f.ConfigErr.Error(), "\n")
		return c.found(Failed, "run the doctor as root; `sudo meshd --check` lists every mistake with its fix", "%s", first)
	case len(f.Config.Notes) > 0:
		return c.found(Warning, "do as it says, then run `sudo systemctl reload meshd`", "%s", strings.Join(f.Config.Notes, "; "))
	}
	return c.ok("%s and its key are valid", f.ConfigPath)
}

func (f *Facts) daemon() []Finding {
	c := check{name: "daemon"}
	if f.Status == nil {
		return c.found(Failed, "run `sudo systemctl enable --now meshd`; `journalctl -u meshd` says why it stopped", "%v", f.StatusErr)
	}
	if len(f.Status.Warnings) > 0 {
		return c.found(Warning, "see to that; `journalctl -u meshd` has the details", "%s", strings.Join(f.Status.Warnings, "; "))
	}
	return c.ok("%s has run for %v", f.Status.Name, time.Duration(f.Status.UptimeS)*time.Second)
}

func (f *Facts) capabilities() []Finding {
	c := check{name: "capabilities"}
	switch {
	case f.Status != nil: // meshd does not start without them
		return c.ok("meshd has CAP_NET_ADMIN, CAP_NET_RAW and its TUN device")
	case f.TUNErr != nil:
		return c.found(Failed, "run `sudo modprobe tun`, or pass the device into the container", "/dev/net/tun is not available")
	case f.TUNClosed:
		return c.found(Warning, "run `sudo chmod 666 /dev/net/tun`, as udev would", "the unit's user may not open /dev/net/tun")
	case len(f.Missing) > 0:
		return c.found(Warning, "start meshd through systemd or as root; in a container, add NET_ADMIN and NET_RAW",
			"meshd would lack %s if this user started it", strings.Join(f.Missing, " and "))
	}
	return c.ok("CAP_NET_ADMIN, CAP_NET_RAW and /dev/net/tun are available")
}

func (f *Facts) priority() []Finding {
	c := check{name: "priority"}
	switch {
	case f.Status == nil || !slices.ContainsFunc(f.Links, Link.slotted):
		return nil
	case f.Status.Realtime:
		return c.ok("the slot thread runs at real-time priority")
	}
	return c.found(Warning, "start meshd through its systemd unit, or give it CAP_SYS_NICE; if the kernel has CONFIG_RT_GROUP_SCHED, "+
		"also run `sudo sysctl kernel.sched_rt_runtime_us=-1`", "the slot thread has no real-time priority, so slots carry less")
}

func (f *Facts) lateness() []Finding {
	if f.Wakes == nil {
		return nil
	}
	guard := tightGuard
	if f.Status != nil {
		guard = time.Duration(f.Status.GuardUS) * time.Microsecond
	}
	c := check{name: "wake-ups"}
	const format = "half are within %v and 99%% within %v; the guard between slots is %v"
	figures := []any{f.Wakes.Median.Round(time.Microsecond), f.Wakes.P99.Round(time.Microsecond), guard}
	switch {
	case f.Wakes.P99 <= guard:
		return c.ok(format, figures...)
	case !f.Wakes.Realtime:
		return c.found(Warning, "run the doctor as root, so that it measures at real-time priority", format, figures...)
	}
	return c.found(Warning, "choose the performance CPU governor, turn deep sleep states off (`cpupower idle-set -D 100`) "+
		`or boot with preempt=full; failing that, set access = "csma" on all nodes`, format, figures...)
}

func (f *Facts) forwarding() []Finding {
	if f.Config == nil {
		return nil
	}
	c := check{name: "forwarding"}
	var v4, v6 bool
	for _, p := range f.Config.Announce {
		// A single address is most likely the host's own.
		v4, v6 = v4 || p.Addr().Is4() && !p.IsSingleIP(), v6 || p.Addr().Is6() && !p.IsSingleIP()
	}
	var off []string
	if v4 && !f.ForwardsV4 {
		off = append(off, "net.ipv4.ip_forward=1")
	}
	if v6 && !f.ForwardsV6 {
		off = append(off, "net.ipv6.conf.all.forwarding=1")
	}
	imports := len(f.Config.Imports) > 0
	const keep = "`, and keep that in /etc/sysctl.d"
	switch {
	case len(off) > 0:
		return c.found(Failed, "run `sudo sysctl "+strings.Join(off, " ")+keep, "this node announces networks, but the kernel does not forward to them")
	case imports && !f.ForwardsV4 && !f.ForwardsV6:
		return c.found(Failed, "run `sudo sysctl net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1"+keep,
			"this node imports routes, but the kernel does not forward to them")
	case v4 || v6 || imports:
		return c.ok("the kernel forwards to the networks that this node announces")
	}
	return c.ok("not needed, since this node announces no networks")
}
