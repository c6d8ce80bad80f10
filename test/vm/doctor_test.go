package vm_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/doctor"
)

// finds fails unless the doctor objects to exactly these checks, and gives a fix for each.
func (b *box) finds(t *testing.T, checks ...string) []doctor.Finding {
	t.Helper()
	findings, err := ask[[]doctor.Finding](b, "doctor")
	if err != nil {
		t.Fatal(err)
	}
	findings = slices.DeleteFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.OK })
	var got []string
	for _, f := range findings {
		t.Logf("%+v", f)
		if f.Fix != "" {
			got = append(got, f.Check)
		}
	}
	if !slices.Equal(got, checks) {
		t.Errorf("on %s the doctor objects to %q, want %q", b.name, got, checks)
	}
	return findings
}

// mend runs the command that a fix names first.
func (b *box) mend(t *testing.T, f doctor.Finding) {
	t.Helper()
	_, command, _ := strings.Cut(f.Fix, "`")
	command, _, _ = strings.Cut(command, "`")
	b.run(t, command)
}

// checkDoctor starts from an 802.11s mesh, and breaks it in several ways.
func checkDoctor(t *testing.T) {
	const config = " /etc/meshd/meshd.toml; systemctl restart meshd"
	mill.run(t, `echo 'access = "csma"' >>`+config)
	barn.run(t, `sed -i '/^mode/d; /^network/d; /^channel/d; 1i announce = ["192.0.2.0/24"]'`+config+`
		iw dev wlan0 set mesh_param mesh_fwding=1
		ip link set wlan0 mtu 1400`)
	await(t, patience, barn.succeeds("meshctl neighbors | grep 'access csma'"))
	for _, f := range barn.finds(t, "radio mode", "mtu", "forwarding", "timing") {
		if f.Check != "timing" {
			barn.mend(t, f)
		}
	}
	mill.run(t, "sed -i /^access/d"+config)
	await(t, patience, meshed)
	barn.finds(t)

	mill.run(t, "meshctl keygen >/etc/meshd/mesh.key; systemctl restart meshd")
	barn.finds(t, "key", "neighbors")

	barn.run(t, `systemctl stop meshd
		ip link set wlan0 down; iw dev wlan0 set type managed; ip link set wlan0 up
		iw dev wlan0 set power_save on`)
	// Without udev, the TUN device is root's alone.
	barn.run(t, "chmod 600 /dev/net/tun; systemctl start meshd || systemctl stop meshd")
	barn.shows(t, "journalctl --no-pager --unit=meshd --priority=err", "chmod 666 /dev/net/tun")
	barn.mend(t, barn.finds(t, "daemon", "capabilities", "interface", "radio mode", "power saving")[1])
	barn.run(t, "systemctl start meshd")
}
