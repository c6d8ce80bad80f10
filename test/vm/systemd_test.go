package vm_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

func checkConfinement(t *testing.T) {
	pid := barn.property(t, "MainPID")
	const netAdminAndNetRaw = "0000000000003000"
	barn.shows(t, "cat /proc/"+pid+"/status", "CapEff:\t"+netAdminAndNetRaw, "CapBnd:\t"+netAdminAndNetRaw, "NoNewPrivs:\t1", "Seccomp:\t2")
	if uid := barn.run(t, "ps -o uid= -p "+pid); uid == "0" {
		t.Error("meshd runs as root")
	}
	if threads := barn.run(t, "ps -L -o cls=,rtprio= -p "+pid+" | grep FF | xargs"); threads != "FF 30" {
		t.Errorf("the threads under SCHED_FIFO are %q, want one at priority 30", threads)
	}
	barn.shows(t, "stat -c '%U %a' /etc/meshd/mesh.key", "root 600")
	barn.shows(t, "sysctl net.ipv6.conf.mesh0.accept_ra", "= 0")
	t.Log(barn.run(t, "systemd-analyze security --threshold=25 meshd >/tmp/rating; tail -1 /tmp/rating"))
}

func checkJournal(t *testing.T) {
	const lines = "journalctl --no-pager --output=cat --identifier=meshd "
	all := barn.run(t, lines)
	t.Log(all)
	if !strings.Contains(all, "meshd is running: ") || strings.Contains(all, "time=") || strings.Contains(all, "level=") {
		t.Error("want lines without a time or a level of their own")
	}
	if warnings := barn.run(t, lines+"--priority=warning"); warnings != "" {
		t.Errorf("a first start warns:\n%s", warnings)
	}
}

func checkReload(t *testing.T) {
	pid := barn.property(t, "MainPID")
	barn.run(t, `sed -i '1i announce = ["192.0.2.0/24"]' /etc/meshd/meshd.toml; systemctl reload meshd`)
	await(t, patience, mill.succeeds("ip route show 192.0.2.0/24 | grep mesh0"))
	if _, err := barn.try(`sed -i '1s/announce/anounce/' /etc/meshd/meshd.toml; systemctl reload meshd`); err == nil {
		t.Error("systemctl reload succeeds with a wrong config")
	}
	barn.shows(t, "journalctl --no-pager --unit=meshd --priority=err", "anounce")
	barn.run(t, "sed -i 1d /etc/meshd/meshd.toml; systemctl reload meshd")
	if now := barn.property(t, "MainPID"); now != pid {
		t.Errorf("meshd was process %s and is now %s", pid, now)
	}
	await(t, patience, holdsCall)
}

func checkWatchdog(t *testing.T) {
	if n := barn.property(t, "NRestarts"); n != "0" {
		t.Fatalf("a healthy meshd was restarted %s times", n)
	}
	barn.run(t, "kill -STOP "+barn.property(t, "MainPID"))
	await(t, patience, func() error {
		if n := barn.property(t, "NRestarts"); n != "1" {
			return fmt.Errorf("%s restarts", n)
		}
		return meshed()
	})
	barn.shows(t, "journalctl --no-pager --unit=meshd --grep=Watchdog", "Watchdog timeout")
	await(t, patience, holdsCall)
}

// checkOptions turns on what needs more of the system than a plain node does.
func checkOptions(t *testing.T) {
	barn.run(t, `sed -i '1i http = "127.0.0.1:9477"\nread_group = "user"' /etc/meshd/meshd.toml; systemctl restart meshd`)
	answer, err := http.Get("http://127.0.0.1:9477/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	if metrics, _ := io.ReadAll(answer.Body); !strings.Contains(string(metrics), "process_resident_memory_bytes") {
		t.Errorf("the metrics are:\n%s", metrics)
	}
	await(t, patience, holdsCall)
	const asUser = "runuser --user user -- meshctl "
	barn.shows(t, asUser+"flows", "barn-1")
	if out, err := barn.try(asUser + "release barn-1"); err == nil {
		t.Errorf("a reader released a flow: %s", out)
	}
	// A user named meshd takes the place of the one that systemd makes up, and its group may change things.
	barn.run(t, "systemctl stop meshd; useradd --system --user-group meshd; usermod --append --groups meshd user; systemctl start meshd")
	barn.run(t, asUser+"reload")
	await(t, patience, holdsCall)
}

func checkUpgrade(t *testing.T) {
	const files = "sha256sum /etc/meshd/*"
	before, version := barn.run(t, files), barn.run(t, "dpkg-deb --field newer.deb Version")
	barn.run(t, "dpkg -i newer.deb")
	barn.shows(t, files, before)
	barn.shows(t, "meshctl --version", "meshctl "+version)
	barn.shows(t, "/proc/"+barn.property(t, "MainPID")+"/exe --version", "meshd "+version)
	barn.shows(t, "systemctl is-enabled meshd", "enabled")
	await(t, patience, meshed)
	await(t, patience, holdsCall) // which only the state directory can bring back
}

func checkRemoval(t *testing.T) {
	barn.run(t, `dpkg --remove meshd
		test -z "$(pgrep --ns $$ --nslist pid --exact meshd)"
		test ! -e /sys/class/net/mesh0
		test "$(cat /sys/class/net/wlan0/mtu)" = 1500
		test ! -L /etc/systemd/system/multi-user.target.wants/meshd.service
		test -d /var/lib/meshd
		dpkg --purge meshd
		test ! -e /var/lib/private/meshd
		test -s /etc/meshd/mesh.key`)
}
