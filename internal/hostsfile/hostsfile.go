// Package hostsfile keeps the names of a mesh's nodes in a block of a hosts
// file, and leaves the rest of the file as it finds it.
package hostsfile

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/meshd/meshd/internal/routing"
)

// A File is one mesh's share of a hosts file.
type File struct {
	Path string
	// Owner tells this block from those of other meshes on the host. It is one
	// word, such as the name of the TUN device.
	Owner string
}

// Write makes hosts the block's entries; with none, the block goes. The file is
// not touched if it says so already.
func (f File) Write(hosts []routing.Host) error {
	old, err := read(f.Path)
	if err == nil {
		if text := splice(old.text, f.Owner, hosts); text != old.text {
			err = old.replace(text)
		}
	}
	if err != nil {
		return fmt.Errorf("keep node names in %s: %w", f.Path, err)
	}
	return nil
}

// Keep writes what hosts returns every second, which also mends a block that
// another program has dropped. When ctx ends it removes the block.
func (f File) Keep(ctx context.Context, log *slog.Logger, hosts func() []routing.Host) {
	failing := false
	write := func(hosts []routing.Host) {
		err := f.Write(hosts)
		if err != nil && !failing {
			log.Warn("cannot write the hosts file", "reason", err)
		}
		failing = err != nil
	}
	defer write(nil)
	for tick := time.Tick(time.Second); ; {
		write(hosts())
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}
