package meshlab

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/lab"
)

// logOptions says what becomes of the daemons' logs.
type logOptions struct {
	// dir outlasts the run. If it is empty, the logs go when the run ends.
	dir     string
	verbose bool
}

func (l *logOptions) register(set *pflag.FlagSet) {
	set.StringVar(&l.dir, "logs", "", "keep the daemons' logs in `DIR`, replacing n1.log, n2.log and so on")
	set.BoolVar(&l.verbose, "verbose", false, "run meshd with --verbose")
}

func (l *logOptions) makeDir() error {
	if l.dir == "" {
		return nil
	}
	if err := os.MkdirAll(l.dir, 0o755); err != nil {
		return fmt.Errorf("--logs: %w", err)
	}
	return nil
}

// attach must be called before the mesh starts.
func (l *logOptions) attach(mesh *lab.Mesh) error {
	for _, d := range mesh.Daemons {
		if l.verbose {
			d.Flags = append(d.Flags, "--verbose")
		}
		if l.dir == "" {
			continue
		}
		d.LogPath = filepath.Join(l.dir, filepath.Base(d.LogPath))
		if err := os.WriteFile(d.LogPath, nil, 0o644); err != nil {
			return fmt.Errorf("--logs: %w", err)
		}
	}
	return nil
}
