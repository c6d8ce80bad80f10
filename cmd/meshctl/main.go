// Command meshctl inspects a running meshd and makes reservations through it.
package main

import (
	"context"
	"os"

	"github.com/meshd/meshd/internal/meshctl"
)

// Signals keep their default action: when the socket closes, meshd gives up a
// reservation that is still being set up.
func main() {
	os.Exit(meshctl.Run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}
