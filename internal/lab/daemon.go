package lab

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Programs holds the paths of the programs that a mesh is run with.
type Programs struct{ Meshd, Meshctl string }

// FindPrograms looks beside the running executable, and then on PATH.
func FindPrograms() (Programs, error) {
	meshd, err := FindProgram("meshd")
	if err != nil {
		return Programs{}, err
	}
	meshctl, err := FindProgram("meshctl")
	return Programs{Meshd: meshd, Meshctl: meshctl}, err
}

// FindProgram looks for any program as FindPrograms does.
func FindProgram(name string) (string, error) {
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), name)); err == nil {
			return path, nil
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("%s is neither beside this program nor on PATH: build all three with \"go build -o bin/ ./cmd/...\"", name)
	}
	return path, nil
}

// A Daemon is the meshd of one node.
type Daemon struct {
	Node *Node
	// Process is the latest run; nil before Start.
	Process *Process
	// LogPath is the file that Start appends the daemon's output to.
	LogPath string
	// Flags are further arguments for meshd.
	Flags []string
	// Launcher is a command that execs its arguments, such as env or setpriv.
	// If it is set, meshd is started through it.
	Launcher []string

	dir      string
	programs Programs
}

// SocketPath returns where the daemon of a node listens, given its mesh's directory.
func SocketPath(dir string, n *Node) string { return filepath.Join(dir, n.Name()+".sock") }

// Socket returns the path of the control socket.
func (d *Daemon) Socket() string { return SocketPath(d.dir, d.Node) }

// ConfigPath returns the path of the config, which may be changed before a Start or a SIGHUP.
func (d *Daemon) ConfigPath() string { return d.path(".toml") }

func (d *Daemon) path(suffix string) string { return filepath.Join(d.dir, d.Node.Name()+suffix) }

func (d *Daemon) writeConfig(keyFile string) error {
	var b bytes.Buffer
	n := d.Node
	fmt.Fprintf(&b, "name = %q\naddresses = [\"%s/24\", \"%s/64\"]\n", n.Name(), n.Addr(), n.Addr6())
	fmt.Fprintf(&b, "key_file = %q\nsocket = %q\nstate_dir = %q\n", keyFile, d.Socket(), d.path(".state"))
	if n.Multicast != "" {
		fmt.Fprintf(&b, "multicast = %q\n", n.Multicast)
	}
	if n.HTTP != "" {
		fmt.Fprintf(&b, "http = %q\n", n.HTTP)
	}
	if p := n.Position; p != nil {
		fmt.Fprintf(&b, "position = { x = %f, y = %f }\n", p.X, p.Y)
	}
	for _, in := range n.Interfaces {
		fmt.Fprintf(&b, "\n[[interface]]\nname = %q\n", in.Name)
		if in.Access != "" {
			fmt.Fprintf(&b, "access = %q\n", in.Access)
		}
		if in.Rate != 0 {
			fmt.Fprintf(&b, "rate = %q\n", in.Rate)
		}
	}
	if err := os.MkdirAll(d.path(".state"), 0o700); err != nil {
		return err
	}
	return os.WriteFile(d.ConfigPath(), b.Bytes(), 0o600)
}

// Start runs meshd on the node's own clock. It may be called again once the process has ended.
func (d *Daemon) Start() error {
	log, err := os.OpenFile(d.LogPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	args := slices.Concat(d.Launcher, []string{d.programs.Meshd, "--config", d.ConfigPath()}, d.Flags)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr = log, log
	process, err := d.Node.Start(cmd, d.Node.ClockOffset())
	if err != nil {
		return fmt.Errorf("start meshd at %s: %w", d.Node.Name(), err)
	}
	d.Process = process
	return nil
}

// Log returns what the daemon has written so far.
func (d *Daemon) Log() string {
	text, err := os.ReadFile(d.LogPath)
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// Check returns an error with the end of the log if the daemon has ended.
func (d *Daemon) Check() error {
	if d.Process == nil || !d.Process.Exited() {
		return nil
	}
	lines := strings.Split(strings.TrimSpace(d.Log()), "\n")
	return fmt.Errorf("meshd at %s ended (%s); its log ends:\n%s",
		d.Node.Name(), d.Process.cmd.ProcessState, strings.Join(lines[max(0, len(lines)-20):], "\n"))
}

// Ctl runs "meshctl --json" with args and decodes its output into result,
// unless that is nil. If meshctl fails, the error wraps an *exec.ExitError and
// result holds whatever it printed, such as a refusal.
func (d *Daemon) Ctl(ctx context.Context, result any, args ...string) error {
	what := fmt.Sprintf("meshctl %s at %s", strings.Join(args, " "), d.Node.Name())
	cmd := exec.CommandContext(ctx, d.programs.Meshctl, append([]string{"--socket", d.Socket(), "--json"}, args...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if result != nil {
		if jsonErr := json.Unmarshal(out, result); err == nil {
			err = jsonErr
		}
	}
	if err != nil {
		return commandError(what, err, stderr.String())
	}
	return nil
}
