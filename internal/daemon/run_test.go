package daemon

import (
	"context"
	"encoding/base64"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"
	"go.uber.org/goleak"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/pkg/unit"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// isolated reports whether the whole process has a network namespace of its own.
// If not, it has run the test in one that does.
func isolated(t *testing.T) bool {
	const marker = "MESHD_TEST_ISOLATED"
	if os.Getenv(marker) != "" {
		return true
	}
	sandbox.Enter(t) // the child inherits this thread's namespace
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^"+t.Name()+"$", "-test.timeout", "5m")
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), marker+"=1"), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

// Each daemon has all that takes a goroutine: a port, a tunnel, a page, files to write and things to follow.
const busyConfig = `
name = "n%[1]d"
addresses = ["10.77.%[1]d.1/24"]
tun = "mesh%[1]d"
key_file = "%[2]s/key"
socket = "%[2]s/socket"
state_dir = "%[2]s/state"
hosts_file = "%[2]s/hosts"
http = "127.0.0.1:947%[1]d"
battery = "auto"

[[interface]]
name = "cable%[1]d"

[[tunnel]]
name = "tunnel"
%[3]s

[[import]]
protocol = ["static"]
`

func runBusyDaemon(ctx context.Context, t *testing.T, running *sync.WaitGroup, number int, tunnel string) *control.Client {
	dir := t.TempDir()
	path := filepath.Join(dir, "toml")
	sandbox.Must(t, os.WriteFile(filepath.Join(dir, "key"), base64.StdEncoding.AppendEncode(nil, []byte("thirty-two bytes make a mesh key")), 0o600))
	sandbox.Must(t, os.WriteFile(path, fmt.Appendf(nil, busyConfig, number, dir, tunnel), 0o600))
	cfg, err := config.Load(path)
	sandbox.Must(t, err)
	running.Go(func() {
		log := slog.New(slog.NewTextHandler(t.Output(), nil))
		if err := Run(ctx, Options{Config: cfg, ConfigPath: path, Log: log, LostLines: func() uint64 { return 0 }}); err != nil {
			t.Error(err)
		}
	})
	return control.NewClient(cfg.Socket)
}

// Two whole daemons run in this process, so the race detector sees them too.
func TestRunLeavesNoGoroutine(t *testing.T) {
	if !isolated(t) {
		return
	}
	defer goleak.VerifyNone(t)
	sandbox.Must(t, netlink.LinkSetUp(sandbox.Link(t, "lo")))
	sandbox.Veth(t, "cable1", "cable2")
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	client := runBusyDaemon(ctx, t, &running, 1, "listen = 7447")
	runBusyDaemon(ctx, t, &running, 2, `peer = "127.0.0.1:7447"`)
	awaitLinks := func(want int) {
		sandbox.Eventually(t, fmt.Sprint("there are ", want, " links"), func() bool {
			neighbors, _ := client.Neighbors(ctx)
			echo, _ := client.Echo(ctx, api.EchoRequest{Node: "n2"})
			return len(neighbors) == want && echo.From == "n2"
		})
	}
	awaitLinks(2)

	// These clients are still there when the daemon stops.
	running.Go(func() { _ = client.Watch(t.Context(), func(api.Event) error { return nil }) })
	running.Go(func() { _ = client.Capture(t.Context(), api.CaptureRequest{}, func(api.Captured) error { return nil }) })
	idler, err := net.Dial("tcp", "127.0.0.1:9471")
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = idler.Close() })

	_, err = client.Reserve(ctx, api.FlowSpec{To: netip.MustParseAddr("10.77.2.1"), Rate: 80 * unit.Kbit})
	sandbox.Must(t, err)
	_, err = client.Reload(ctx)
	sandbox.Must(t, err)
	sandbox.Must(t, netlink.LinkDel(sandbox.Link(t, "cable1")))
	awaitLinks(1)
	sandbox.Veth(t, "cable1", "cable2")
	awaitLinks(2)
}
