// Package netns_test runs the built meshd and meshctl in network namespaces and
// checks what a user would see. It asserts no timed figures, and needs root.
package netns_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/meshd/meshd/internal/lab"
)

// The exit statuses of meshd and meshctl.
const (
	exitDone = iota
	exitFailed
	exitBadInput
	exitRefused
)

var programs lab.Programs

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "meshd-programs")
	if err == nil {
		err = build(dir)
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

// build finds the go command on PATH, where "go test" puts its own.
// MESHD_PROGRAMS may name a directory of installed programs to test instead.
func build(dir string) error {
	cmd := exec.Command("go", "build", "-buildvcs=false", "-o", dir, "../../cmd/meshd", "../../cmd/meshctl")
	if installed := os.Getenv("MESHD_PROGRAMS"); installed != "" {
		dir = installed
	} else if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build the programs: %w\n%s", err, out)
	}
	programs = lab.Programs{Meshd: filepath.Join(dir, "meshd"), Meshctl: filepath.Join(dir, "meshctl")}
	return nil
}
