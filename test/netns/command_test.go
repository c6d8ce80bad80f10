package netns_test

import (
	"context"
	"encoding/json"
	"errors"
	"os/exec"
	"strings"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// An outcome is what a command left behind.
type outcome struct {
	t              *testing.T
	command        string
	status         int
	stdout, stderr string
}

// run runs a command to its end in the node's namespace.
func (n node) run(program string, args ...string) outcome {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	process, err := n.Node.Start(cmd, 0)
	sandbox.Must(n.t, err)
	if err := process.Wait(); !errors.As(err, new(*exec.ExitError)) {
		sandbox.Must(n.t, err)
	}
	return outcome{n.t, cmd.String(), cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func (n node) ip(args string) string {
	n.t.Helper()
	return n.run("ip", strings.Fields(args)...).exits(exitDone).stdout
}

func (n node) meshctl(args string) outcome {
	n.t.Helper()
	return n.run(programs.Meshctl, append([]string{"--socket", n.Socket()}, strings.Fields(args)...)...)
}

// ask returns the JSON of a meshctl command that must succeed.
func ask[T any](n node, args string) T {
	n.t.Helper()
	return decode[T](n.meshctl("--json " + args).exits(exitDone))
}

func decode[T any](o outcome) (value T) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &value); err != nil {
		o.t.Fatalf("%s: %v in %q", o.command, err, o.stdout)
	}
	return value
}

func (o outcome) exits(status int) outcome {
	o.t.Helper()
	if o.status != status {
		o.t.Fatalf("%s: exit status %d, want %d\n%s%s", o.command, o.status, status, o.stdout, o.stderr)
	}
	return o
}

// complains checks that the command printed nothing but one line of error, with these parts.
func (o outcome) complains(parts ...string) {
	o.t.Helper()
	if o.stdout != "" || strings.Count(o.stderr, "\n") != 1 {
		o.t.Errorf("%s: printed %q and %q, want only one line of error", o.command, o.stdout, o.stderr)
	}
	mentions(o.t, o.stderr, parts...)
}

func mentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
