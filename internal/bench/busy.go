package bench

import (
	"context"
	"errors"
	"os/exec"
	"runtime"

	"github.com/meshd/meshd/internal/lab"
)

// hogsPerCore is more than one, so that no core falls idle while the kernel balances them.
const hogsPerCore = 2

// busyHeadline is the headline case while other programs want all of every core.
func busyHeadline(ctx context.Context, t *trial) (_ []float64, err error) {
	program, err := lab.FindProgram("sha256sum")
	if err != nil {
		return nil, err
	}
	var hogs []*lab.Process
	defer func() {
		for _, hog := range hogs {
			if hog.Exited() {
				err = errors.Join(err, errors.New("a program that was to load the host ended early"), hog.Wait())
			}
			_ = hog.Stop() // It reports the signal that it was sent.
		}
	}()
	for range hogsPerCore * runtime.NumCPU() {
		hog, err := t.nodes[0].Start(exec.Command(program, "/dev/zero"), 0)
		if err != nil {
			return nil, err
		}
		hogs = append(hogs, hog)
	}
	return headline(ctx, t)
}
