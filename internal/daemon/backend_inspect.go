package daemon

import (
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

// inspectors holds the clients that wait to learn something of the mesh. The
// zero value is ready, and only the control loop touches it.
type inspectors struct {
	watch watch
}

// inform passes on what a step has brought the inspectors, and returns when
// they need the next step.
func (l *loop) inform(_ node.Output) (next unit.Instant) {
	return l.inspectors.watch.stepped(l.clock.Now, l.snapshot)
}
