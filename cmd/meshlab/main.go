// Command meshlab runs meshes of real daemons on an emulated radio medium.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/meshd/meshd/internal/meshlab"
)

func main() {
	// SIGPIPE too, so that "meshlab demo | head" still cleans up.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	status := meshlab.Run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}
