package daemon

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon/linkwatch"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tunnel"
)

// linkPoll is how often an interface is looked at. A driver's rate has no
// notification, so polling is needed in any case.
const linkPoll = 500 * time.Millisecond

// A linkUpdate is the new state of an interface. Its receiver owns the port.
type linkUpdate struct {
	id   forward.PortID
	name string
	linkwatch.State
}

// A link is a configured interface with its watcher, or a tunnel with its port.
type link struct {
	config.Interface
	id      forward.PortID
	watcher *linkwatch.Link
	tunnel  *tunnel.Port
	// radio is what the watcher last saw, for other goroutines.
	radio atomic.Bool
	// first is the state at start-up.
	first linkwatch.State
}

type links []*link

// openLinks takes the index of the TUN device, which tunnels must stay out of.
func openLinks(interfaces []config.Interface, mesh int) (links, error) {
	var all links
	rings := new(ringBudget)
	for i, ifc := range interfaces {
		k := &link{Interface: ifc, id: forward.PortID(i)}
		if err := k.open(mesh, rings); err != nil {
			all.close()
			return nil, err
		}
		all = append(all, k)
	}
	return all, nil
}

func (k *link) open(mesh int, rings *ringBudget) (err error) {
	if k.Tunnel == nil {
		k.watcher = linkwatch.New(k.Name, k.Radio)
		k.watcher.Widen(func(radio bool) bool {
			return !k.ShortFrames && (k.Access == config.AccessTDMA || k.Access == config.AccessAuto && radio)
		})
		k.watcher.UseRings(rings.wanted(k.Access))
		k.first, _ = k.watcher.Poll()
		k.radio.Store(k.first.Radio)
		return nil
	}
	if k.tunnel, err = tunnel.Open(*k.Tunnel, mesh); err != nil {
		return fmt.Errorf("tunnel %s: %w; set listen to another address or port", k.Name, err)
	}
	// A tunnel is always up: beacons tell whether anyone is at the other end.
	k.first = linkwatch.State{Up: true, MTU: k.Tunnel.MTU, Rate: k.Rate}
	return nil
}

func (all links) tunnels() map[forward.PortID]*tunnel.Port {
	ports := map[forward.PortID]*tunnel.Port{}
	for _, k := range all {
		if k.tunnel != nil {
			ports[k.id] = k.tunnel
		}
	}
	return ports
}

// maySlot reports whether any interface is slotted or may turn out to be.
// Otherwise real-time priority would only let traffic at wire speed starve
// the rest of the host.
func (all links) maySlot() bool {
	return slices.ContainsFunc(all, func(k *link) bool {
		if k.Access == config.AccessAuto {
			return k.first.Radio || k.first.Port == nil
		}
		return k.Access == config.AccessTDMA || k.Access == config.AccessSCR || k.Access == config.AccessCells
	})
}

// close closes the first ports, when start-up fails before they are passed on.
func (all links) close() {
	for _, k := range all {
		if k.first.Port != nil {
			_ = k.first.Port.Close()
		}
		if k.tunnel != nil {
			_ = k.tunnel.Close()
		} else {
			k.watcher.Restore()
		}
	}
}

func (k *link) update(s linkwatch.State) linkUpdate {
	return linkUpdate{id: k.id, name: k.Name, State: s}
}

// watch sends every change until ctx ends.
func (k *link) watch(ctx context.Context, updates chan<- linkUpdate) {
	defer k.watcher.Restore()
	ticks := time.Tick(linkPoll)
	passedOn := k.first.Port
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		s, changed := k.watcher.Poll()
		if !changed {
			continue
		}
		k.radio.Store(s.Radio)
		select {
		case updates <- k.update(s):
			passedOn = s.Port
		case <-ctx.Done():
			if s.Port != nil && s.Port != passedOn {
				_ = s.Port.Close()
			}
			return
		}
	}
}
