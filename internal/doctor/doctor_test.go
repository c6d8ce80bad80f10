package doctor

import (
	"errors"
	"io/fs"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radiomode"
)

func healthy() *Facts {
	return &Facts{
		Config: config.Default(),
		Status: &api.Status{Synced: true, Realtime: true, GuardUS: 300, Interfaces: []api.Interface{{Name: "wlan0", Neighbors: 1}}},
		Wakes:  &Wakes{P99: 100 * time.Microsecond, Realtime: true},
		Links: []Link{{
			Interface: config.Interface{Name: "wlan0", Access: config.AccessAuto},
			Device:    &net.Interface{MTU: 1500, Flags: net.FlagUp | net.FlagRunning},
			State:     &radiomode.State{Mode: radiomode.IBSS, Network: "meshd", Frequency: 2412},
		}},
	}
}

func TestEachFaultGetsItsFindingAndNoOther(t *testing.T) {
	stop := func(f *Facts) { f.Status, f.StatusErr = nil, errors.New("not running") }
	cell := func(c radiomode.Channel) func(*Facts) {
		return func(f *Facts) {
			f.Links[0].Radio = radiomode.Setting{Mode: radiomode.IBSS, Network: "meshd", Channel: c}
		}
	}
	gateway := func(f *Facts) { f.Config.Announce = []netip.Prefix{netip.MustParsePrefix("::/0")} }
	for _, c := range []struct {
		want, fix string
		fault     func(*Facts)
	}{
		{"", "", cell(1)},
		{"", "", func(f *Facts) { gateway(f); f.ForwardsV6 = true }},
		{"", "", func(f *Facts) { f.Links[0].State.Mode, f.Links[0].Access = radiomode.Station, config.AccessCSMA }},
		{"failed config", "meshctl init", func(f *Facts) { f.Config, f.ConfigErr, f.Links = nil, fs.ErrNotExist, nil }},
		{"failed daemon", "enable --now", stop},
		{"failed daemon, failed capabilities", "modprobe tun", func(f *Facts) { stop(f); f.TUNErr = fs.ErrNotExist }},
		{"failed daemon, warning capabilities", "NET_RAW", func(f *Facts) { stop(f); f.Missing = []string{"CAP_NET_RAW"} }},
		{"failed daemon, warning capabilities", "chmod 666", func(f *Facts) { stop(f); f.TUNClosed = true }},
		{"warning daemon", "journalctl", func(f *Facts) { f.Status.Warnings = []string{"the last reload failed"} }},
		{"warning priority", "CAP_SYS_NICE", func(f *Facts) { f.Status.Realtime = false }},
		{"warning wake-ups", "governor", func(f *Facts) { f.Wakes.P99 = time.Millisecond }},
		{"failed interface", "ip link", func(f *Facts) { f.Links[0].Device = nil }},
		{"failed interface", "set wlan0 up", func(f *Facts) { f.Links[0].Device.Flags = 0 }},
		{"failed radio mode", "NetworkManager", cell(6)},
		{"failed radio mode", "csma", func(f *Facts) { f.Links[0].State.Mode = radiomode.Station }},
		{"failed radio mode", "mesh_fwding=0", func(f *Facts) { f.Links[0].State.Relays = true }},
		{"warning power saving", "power_save off", func(f *Facts) { f.Links[0].State.PowerSave = true }},
		{"warning mtu", "mtu 1500", func(f *Facts) { f.Links[0].Device.MTU = 1499 }},
		{"failed mtu", "mtu 1500", func(f *Facts) { f.Links[0].Device.MTU = 200 }},
		{"failed forwarding", "all.forwarding=1", func(f *Facts) { gateway(f); f.ForwardsV4 = true }},
		{"warning key", "key file", func(f *Facts) { f.BadKeys = 1 }},
		{"failed key, warning neighbors", "key file", func(f *Facts) { f.BadKeys, f.Status.Interfaces[0].Neighbors = 1, 0 }},
		{"failed timing", "same access", func(f *Facts) { f.Status.Interfaces[0].Mismatches = []api.Mismatch{{Name: "mill"}} }},
		{"failed timing", "clock", func(f *Facts) { f.Status.Synced = false }},
	} {
		f := healthy()
		c.fault(f)
		var got, fixes []string
		for _, finding := range Diagnose(f) {
			if finding.Verdict != OK {
				got, fixes = append(got, string(finding.Verdict)+" "+finding.Check), append(fixes, finding.Fix)
			}
		}
		if strings.Join(got, ", ") != c.want || !strings.Contains(strings.Join(fixes, "\n"), c.fix) {
			t.Errorf("got %q with fixes %q; want %q with %q", got, fixes, c.want, c.fix)
		}
	}
}
