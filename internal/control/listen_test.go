package control_test

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
)

func barn() *controltest.Fake { return &controltest.Fake{Self: api.Status{Name: "barn"}} }

func wantBarn(t *testing.T, path string) {
	t.Helper()
	if status, err := control.NewClient(path).Status(t.Context()); err != nil || status.Name != "barn" {
		t.Errorf("got status %+v and error %v, want barn's status", status, err)
	}
}

// staleSocket leaves what a killed daemon would.
func staleSocket(t *testing.T) string {
	path := controltest.SocketPath(t)
	l, err := net.ListenUnix("unix", &net.UnixAddr{Name: path, Net: "unix"})
	must(t, err)
	l.SetUnlinkOnClose(false)
	must(t, l.Close())
	return path
}

func TestSocketComesAndGoes(t *testing.T) {
	path := filepath.Join(controltest.SocketPath(t), "new", "meshd.sock")
	server, err := control.Listen(path)
	must(t, err)
	info, err := os.Stat(path)
	must(t, err)
	if want := fs.ModeSocket | 0o660; info.Mode() != want {
		t.Errorf("the mode is %v, want %v", info.Mode(), want)
	}
	must(t, server.Close())
	must(t, server.Close())
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket outlived its server: %v", err)
	}
}

func TestCloseLeavesAFileThatTookTheSocketsPlace(t *testing.T) {
	path := controltest.SocketPath(t)
	first, err := control.Listen(path)
	must(t, err)
	must(t, os.Remove(path))
	second, err := control.Listen(path)
	must(t, err)
	must(t, first.Close())
	_, err = os.Stat(path)
	must(t, errors.Join(err, second.Close()))
}

func TestStaleSocketIsReplaced(t *testing.T) {
	path := staleSocket(t)
	server, err := control.Listen(path)
	must(t, err)
	controltest.Run(t, server, barn())
	wantBarn(t, path)
}

func TestBusySocketIsLeftToItsOwner(t *testing.T) {
	path := controltest.Serve(t, barn())
	_, err := control.Listen(path)
	wantError(t, err, "another meshd is already listening on "+path)
	wantBarn(t, path)
}

func TestOtherFileIsKept(t *testing.T) {
	path := controltest.SocketPath(t)
	must(t, os.WriteFile(path, []byte("notes"), 0o600))
	_, err := control.Listen(path)
	wantError(t, err, "is not a socket")
	if text, err := os.ReadFile(path); string(text) != "notes" {
		t.Errorf("the file now holds %q: %v", text, err)
	}
}

func TestUnusablePaths(t *testing.T) {
	for path, want := range map[string]string{
		"":                    "must be a file",
		"@meshd-control-test": "must be a file",
		controltest.SocketPath(t) + strings.Repeat("x", 108): "longer than the 107 bytes",
	} {
		_, err := control.Listen(path)
		wantError(t, err, want)
		_, err = control.NewClient(path).Status(t.Context())
		wantError(t, err, want)
	}
}
