package meshctl

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radiomode"
)

// initIn runs init for a config in dir.
func initIn(t *testing.T, dir string, args ...string) result {
	return run(t, "", append([]string{"init", "--config", filepath.Join(dir, "meshd.toml")}, args...)...)
}

func initAndLoad(t *testing.T, dir string, args ...string) *config.Config {
	t.Helper()
	r := initIn(t, dir, args...)
	cfg, err := config.Load(filepath.Join(dir, "meshd.toml"))
	if r.status != exitDone || err != nil || len(cfg.Notes) > 0 {
		t.Fatalf("init gave %+v, and its config %+v, %v", r, cfg, err)
	}
	return cfg
}

func TestInitStartsAndJoinsAMesh(t *testing.T) {
	const name = `b"a\rn`
	first := initAndLoad(t, filepath.Join(t.TempDir(), "new"), "absent0", "--name", name, "--mode", "802.11s", "--channel", "36", "--address", "10.77.0.1/24")
	want := radiomode.Setting{Mode: radiomode.MeshPoint, Network: "meshd", Channel: 36}
	if first.Name != name || first.Addresses[0].String() != "10.77.0.1/24" || first.Interfaces[0].Radio != want {
		t.Errorf("got %+v", first)
	}
	if joined := initAndLoad(t, t.TempDir(), "absent0", "--key", first.KeyFile); joined.Key != first.Key {
		t.Error("--key gave another key")
	}
	if other := initAndLoad(t, t.TempDir(), "absent0"); other.Key == first.Key {
		t.Error("two meshes have one key")
	}
}

func TestInitReplacesNothing(t *testing.T) {
	dir := t.TempDir()
	first, other := initAndLoad(t, dir, "absent0"), initAndLoad(t, t.TempDir(), "absent0")
	initIn(t, dir, "absent1").wantFailure(t, exitFailed, "exists already")
	if err := os.Remove(filepath.Join(dir, "meshd.toml")); err != nil {
		t.Fatal(err)
	}
	initIn(t, dir, "absent0", "--key", other.KeyFile).wantFailure(t, exitFailed, "holds another key")
	if again := initAndLoad(t, dir, "absent0"); again.Key != first.Key {
		t.Error("the key was replaced")
	}
}

func TestInitWritesNothingAfterAMistake(t *testing.T) {
	for line, want := range map[string]string{
		"":                                      "name the one interface",
		"absent0 --address 10.77.0.1":           "prefix length",
		"absent0 --mode adhoc":                  "802.11s",
		"absent0 --mode ibss --channel 37":      "not a Wi-Fi channel",
		"absent0 --mode ibss --channel 0":       "not a Wi-Fi channel",
		"absent0 --mode ibss --network=":        "cannot name a Wi-Fi network",
		"absent0 --channel 6":                   "need --mode",
		"lo --mode ibss":                        "not a Wi-Fi interface",
		"mesh0":                                 "own TUN device",
		"absent0 --key /dev/null":               "is empty",
		"absent0 --key " + config.GenerateKey(): "takes a file",
	} {
		dir := t.TempDir()
		r := initIn(t, dir, strings.Fields(line)...)
		if files, _ := os.ReadDir(dir); r.status == exitDone || !strings.Contains(r.stderr, want) || len(files) > 0 {
			t.Errorf("init %s gave %+v and wrote %v; want an error with %q", line, r, files, want)
		}
	}
}
