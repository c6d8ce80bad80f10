package daemon

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestChangedKeys(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.key", "b.key"} {
		sandbox.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(config.GenerateKey()), 0o600))
	}
	load := func(lines string) *config.Config {
		if !strings.Contains(lines, "key_file") {
			lines = "key_file = 'a.key'\n" + lines
		}
		path := filepath.Join(dir, "meshd.toml")
		sandbox.Must(t, os.WriteFile(path, []byte("addresses = ['10.0.0.1/24']\n"+lines+"\n[[interface]]\nname = 'eth0'\n"), 0o600))
		c, err := config.Load(path)
		sandbox.Must(t, err)
		return c
	}
	const origin, gps = "position = { x = 0, y = 0 }\n", "position = 'gpsd'\n"
	for _, c := range []struct{ key, before, after string }{
		{"key_file", "", "key_file = 'b.key'"},
		{"best_effort_share", "", "best_effort_share = 0.5"},
		{"unicast", "", "unicast = 'mesh'"},
		{"discovery", "", "discovery = 'flood'"},
		{"position", "", origin},
		{"position", "", gps},
		{"position", origin, "position = { x = 1, y = 0 }"},
		{"gpsd", gps, gps + "gpsd = 'localhost:1'"},
		{"velocity", origin, origin + "velocity = { east = 1 }"},
		{"propagation", "", "propagation = { tx_power = 10 }"},
		{"infer_links", origin, origin + "infer_links = true"},
		{"battery", "", "battery = 'mains'"},
		{"battery", "battery = 0.4", "battery = 0.5"},
		{"receive_fraction", "", "receive_fraction = 0.5"},
		{"trust", "", "trust = 0"},
		{"doze", "", "doze = { period = '1s', awake = '200ms' }"},
		{"export_table", "", "export_table = 7"},
		{"gateway_check", "", "gateway_check = 'off'"},
		{"hosts_file", "", "hosts_file = ''"},
		{"import", "", "[[import]]\nprotocol = 'bird'"},
		{"interface", "", "[[interface]]\nname = 'eth1'"},
		{"tunnel", "[[tunnel]]\nname = 'hill'\nlisten = 1", "[[tunnel]]\nname = 'hill'\nlisten = 2"},
		{"metrics", "", "[metrics]\nvoice = { delay = 1, trust = 2 }"},
		{"rule", "", "[[rule]]\nport = 1\nmetric = 'trust'"},
		{"flow", "", "[[flow]]\nto = '10.0.0.2'\nrate = '80kbit'"},
	} {
		if got := strings.Join(changedKeys(load(c.before), load(c.after)), ","); got != c.key {
			t.Errorf("from %q to %q: got %q, want %q", c.before, c.after, got, c.key)
		}
		if got := changedKeys(load(c.after), load(c.after)); got != nil {
			t.Errorf("%q differs from itself in %v", c.after, got)
		}
	}
}
