package vm_test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
)

const patience = 30 * time.Second

// A box has its own root, systemd, network and radio, wlan0.
type box struct {
	name, address string
	// enter is put before a command to run it there.
	enter []string
}

// barn is the machine itself, and the others are containers in it. They stand
// in a line, so barn and pond do not hear each other.
var (
	barn = &box{name: "barn", address: "10.77.0.1"}
	mill = &box{name: "mill", address: "10.77.0.2"}
	pond = &box{name: "pond", address: "10.77.0.3"}
	both = []*box{barn, mill}
)

func startBoxes(t *testing.T) {
	t.Log(barn.run(t, "uname -r; systemctl --version | head -1"))
	// Two of hwsim's radios hear each other if their groups share a bit.
	barn.run(t, `
		modprobe mac80211_hwsim radios=3
		udevadm settle
		cd /sys/kernel/debug/ieee80211
		echo 3 >phy1/hwsim/group
		echo 2 >phy2/hwsim/group`)
	for i, b := range []*box{mill, pond} {
		leader := barn.run(t, fmt.Sprintf(`box=%s radio=%d
			ip netns add $box
			iw phy phy$radio set netns name $box
			ip -n $box link set wlan$radio name wlan0
			systemd-run --quiet --unit=$box --property=Type=notify --property=Delegate=yes \
				systemd-nspawn --quiet --boot --directory=/var/lib/$box --register=no --keep-unit --notify-ready=yes \
				--console=passive --network-namespace-path=/run/netns/$box --capability=CAP_NET_ADMIN \
				-- --unit=basic.target || { journalctl --no-pager -n 30; false; }
			pgrep --parent "$(systemctl show --property=MainPID --value $box)"`, b.name, i+1))
		b.enter = []string{"nsenter", "--all", "--target", leader}
	}
}

func (b *box) command(args ...string) *exec.Cmd {
	args = slices.Concat(b.enter, args)
	return exec.Command(args[0], args[1:]...)
}

// try runs a script as root, and returns all that it printed.
func (b *box) try(script string) (string, error) {
	out, err := b.command("sh", "-ec", script).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

func (b *box) run(t *testing.T, script string) string {
	t.Helper()
	out, err := b.try(script)
	if err != nil {
		t.Fatalf("on %s: %s\n%v\n%s", b.name, script, err, out)
	}
	return out
}

// succeeds returns a check that runs a script.
func (b *box) succeeds(script string) func() error {
	return func() error {
		if out, err := b.try(script); err != nil {
			return fmt.Errorf("on %s, `%s`: %w: %s", b.name, script, err, out)
		}
		return nil
	}
}

// shows fails unless a script prints each of some texts.
func (b *box) shows(t *testing.T, script string, texts ...string) {
	t.Helper()
	out := b.run(t, script)
	for _, text := range texts {
		if !strings.Contains(out, text) {
			t.Errorf("on %s, `%s` does not print %q:\n%s", b.name, script, text, out)
		}
	}
}

// ask returns meshctl's answer, whatever its exit status.
func ask[T any](b *box, args ...string) (answer T, err error) {
	out, runErr := b.command(append([]string{"meshctl", "--json"}, args...)...).Output()
	if err := json.Unmarshal(out, &answer); err != nil {
		return answer, fmt.Errorf("meshctl %v on %s: %w (%w)", args, b.name, err, runErr)
	}
	return answer, nil
}

func (b *box) property(t *testing.T, name string) string {
	t.Helper()
	return b.run(t, "systemctl show --value --property="+name+" meshd")
}

// await waits until a check finds nothing wrong.
func await(t *testing.T, limit time.Duration, check func() error) {
	t.Helper()
	deadline := time.Now().Add(limit)
	var seen []string
	for range time.Tick(time.Second) {
		err := check()
		if err == nil {
			return
		}
		seen = slices.Compact(append(seen, err.Error()))
		if time.Now().After(deadline) {
			t.Fatalf("for %v: %s", limit, strings.Join(seen, "; then "))
		}
	}
}

// meshed checks that both boxes are in sync, and that a packet gets there and back.
func meshed() error {
	for _, b := range both {
		s, err := ask[api.Status](b, "status")
		if err != nil {
			return err
		}
		if !s.Synced || s.Interfaces[0].Neighbors != 1 {
			return fmt.Errorf("%s has no neighbour in sync: %+v", b.name, s.Interfaces)
		}
	}
	return barn.succeeds("ping -c 1 -W 1 " + mill.address)()
}

func explainFailure(t *testing.T) {
	if !t.Failed() {
		return
	}
	for _, b := range both {
		out, _ := b.try(`set +e; journalctl --no-pager --output=short-monotonic -n 25 -u meshd
			meshctl status; meshctl flows; iw dev wlan0 info; iw dev wlan0 station dump`)
		t.Logf("%s:\n%s", b.name, out)
	}
}
