package daemon

import (
	"sync"
	"sync/atomic"

	"github.com/meshd/meshd/internal/config"
)

// maxRings bounds the wires with packet rings, whose memory is resident even when idle.
const maxRings = 2

// A ringBudget gives rings to the first wires that ask. They keep them for good.
type ringBudget struct{ asked atomic.Int32 }

// wanted returns the test of whether one interface is to have rings.
func (b *ringBudget) wanted(access config.Access) func(radio bool) bool {
	granted := sync.OnceValue(func() bool { return b.asked.Add(1) <= maxRings })
	return func(radio bool) bool {
		return (access == config.AccessWire || access == config.AccessAuto && !radio) && granted()
	}
}
