package datapath

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/tun"
)

// A link carries frames: a *linklayer.Port or a *tunnelLink.
type link interface {
	FD() int
	Receive() ([]linklayer.Arrival, linklayer.PortLosses)
	Queue(to linklayer.Addr, frame []byte)
	Flush() (failed int)
	Close() error
}

// output is the forwarder's forward.IO. It gathers frames and packets into
// batches for flush.
type output struct {
	tun    *tun.Device
	ports  []link // nil where the interface is missing
	events chan forward.Event
	// portless counts frames for a missing interface.
	portless int
}

func (o *output) Transmit(id forward.PortID, to linklayer.Addr, frame []byte) {
	if port := o.ports[id]; port != nil {
		port.Queue(to, frame)
	} else {
		o.portless++
	}
}

func (o *output) Deliver(packet []byte) { o.tun.Queue(packet) }

func (o *output) Notify(e forward.Event) bool {
	select {
	case o.events <- e:
		return true
	default:
		return false
	}
}

// flush writes frames before packets: a frame has a slot to keep, and a write
// to the TUN device runs the host's whole network stack.
func (o *output) flush() (unsent, undelivered int) {
	unsent, o.portless = o.portless, 0
	for _, port := range o.ports {
		if port != nil {
			unsent += port.Flush()
		}
	}
	return unsent, o.tun.Flush()
}
