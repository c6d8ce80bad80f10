package meshctl

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/control/controltest"
)

type result struct {
	status         int
	stdout, stderr string
}

// run carries out a command line, with socket in the environment.
func run(t *testing.T, socket string, args ...string) result {
	t.Setenv(api.SocketEnv, socket)
	var stdout, stderr strings.Builder
	status := Run(t.Context(), args, &stdout, &stderr)
	return result{status, stdout.String(), stderr.String()}
}

func (r result) wantFailure(t *testing.T, status int, text string) {
	t.Helper()
	if r.status != status || r.stdout != "" || !strings.Contains(r.stderr, text) {
		t.Errorf("got %+v, want status %d and only an error with %q", r, status, text)
	}
}

func TestBadUsage(t *testing.T) {
	const call = "reserve --to 10.77.0.5 --rate 80kbit "
	socket := controltest.SocketPath(t)
	for line, want := range map[string]string{
		"":                           "give a command",
		"stauts":                     "did you mean status?",
		"frobnicate":                 `"frobnicate" is not a command`,
		"nodes barn":                 `"barn" is not one`,
		"nodes --wide":               "unknown flag: --wide",
		"node":                       "the name of one node",
		"trace barn mill":            "the name of one node",
		"capacity":                   "the name of one node",
		"watch barn":                 `"barn" is not one`,
		"ping barn --count 0":        "--count: ",
		"ping barn --interval 1":     "--interval: ",
		"ping barn --interval 1ms":   "at least 10ms",
		call + "--burst 80kbit":      "--burst: ",
		call + "--wormhole --port 1": "--wormhole: ",
		"release":                    "the ID of one flow",
		"release a-1 a-2":            "the ID of one flow",
		"reserve --rate 80kbit":      "--to: missing",
		"reserve --to 10.77.0.5":     "--rate: missing",
		call + "--to mill":           `--to: "mill" is not an IP address`,
		call + "--to 10.77.0.5/24":   "write 10.77.0.5",
		call + "--to 224.0.0.1":      "multicast",
		"reserve --to 239.1.2.3 --rate 80kbit --both-ways": "--both-ways: a flow to a group goes one way",
		"reserve --to ff05::1:2 --rate 80kbit --wormhole":  "--wormhole: a wormhole has two ends",
		"reserve --to 239.1.2.3 --rate 80kbit --dry-run":   "try it with --for 1s",
		call + "--rate 80":          `--rate: "80" has no unit`,
		call + "--rate 80kbps":      "80kbit for bits or 640kbit for bytes",
		call + "--port 0":           "--port: ",
		call + "--port 65536":       "from 1 to 65535",
		call + "--packet-size 0":    "--packet-size: ",
		call + "--priority -1":      "from 0 to 255",
		call + "--dscp 184":         "TOS byte divided by 4",
		call + "--proto 1 --port 1": "--port: only tcp and udp",
		call + "--max-delay 60":     "as in 60ms",
		call + "--max-delay 60m":    "--max-delay: 1h0m0s is out of range",
		call + "--for 0s":           "--for: ",
		call + "--both-ways false":  `"false" is not one`,
	} {
		t.Run(line, func(t *testing.T) { run(t, socket, strings.Fields(line)...).wantFailure(t, 2, want) })
	}
}

func TestNoDaemonGetsOneSentence(t *testing.T) {
	socket := controltest.SocketPath(t)
	for _, line := range append([]string{"node barn", "ping barn", "trace barn", "capacity barn", "watch", "release barn-1", "reserve --to 10.77.0.5 --rate 80kbit"}, queries...) {
		r := run(t, socket, strings.Fields(line)...)
		r.wantFailure(t, 1, "meshctl: meshd is not running: nothing listens on "+socket)
		if strings.Count(r.stderr, "\n") != 1 {
			t.Errorf("%s printed more than a line: %q", line, r.stderr)
		}
	}
}

func TestSocketFlagOverridesTheEnvironment(t *testing.T) {
	r := run(t, controltest.SocketPath(t), "--socket", controltest.Serve(t, mill()), "nodes")
	if r.status != 0 || !strings.Contains(r.stdout, "mill") {
		t.Errorf("got %+v, want mill's nodes", r)
	}
}

func TestDaemonErrorIsShownAsText(t *testing.T) {
	socket := controltest.Serve(t, &controltest.Fake{Err: errors.New("busy\x1b[2J\nagain")})
	run(t, socket, "--json", "status").wantFailure(t, 1, `meshctl: busy\x1b[2J\nagain`+"\n")
}

func TestKeygenMakesKeysThatMeshdReads(t *testing.T) {
	dir, socket := t.TempDir(), controltest.SocketPath(t)
	keys := map[config.Key]bool{}
	for _, line := range []string{"keygen", "--json keygen"} {
		path := filepath.Join(dir, "meshd.toml")
		err := errors.Join(
			os.WriteFile(filepath.Join(dir, "key"), []byte(run(t, socket, strings.Fields(line)...).stdout), 0o600),
			os.WriteFile(path, []byte("key_file = 'key'\n[[interface]]\nname = 'wlan0'"), 0o600))
		cfg, loadErr := config.Load(path)
		if err = errors.Join(err, loadErr); err != nil {
			t.Fatal(err)
		}
		keys[cfg.Key] = true
	}
	if len(keys) != 2 {
		t.Error("two runs gave one key")
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestLostOutputFails(t *testing.T) {
	t.Setenv(api.SocketEnv, controltest.Serve(t, mill()))
	for line, want := range map[string]string{
		"watch":                                "no space left",
		"ping gate":                            "no space left",
		"trace gate":                           "no space left",
		"keygen":                               "no space left",
		"reserve --to 10.77.0.5 --rate 80kbit": "flow mill-1 is reserved, but",
	} {
		var stderr strings.Builder
		status := Run(t.Context(), strings.Fields(line), fullDisk{}, &stderr)
		result{status: status, stderr: stderr.String()}.wantFailure(t, 1, want)
	}
}
