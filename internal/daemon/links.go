package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon/linkwatch"
	"github.com/meshd/meshd/internal/forward"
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

// A link is a configured interface with its watcher.
type link struct {
	config.Interface
	id      forward.PortID
	watcher *linkwatch.Link
	// first is the state at start-up.
	first linkwatch.State
}

type links []link

func openLinks(interfaces []config.Interface) links {
	all := make(links, len(interfaces))
	for i, ifc := range interfaces {
		all[i] = link{Interface: ifc, id: forward.PortID(i), watcher: linkwatch.New(ifc.Name)}
		all[i].first, _ = all[i].watcher.Poll()
	}
	return all
}

// maySlot reports whether any interface is slotted or may turn out to be.
// Otherwise real-time priority would only let traffic at wire speed starve
// the rest of the host.
func (all links) maySlot() bool {
	return slices.ContainsFunc(all, func(k link) bool {
		if k.Access == config.AccessAuto {
			return k.first.Radio || k.first.Port == nil
		}
		return k.Access != config.AccessWire
	})
}

// close closes the first ports, when start-up fails before they are passed on.
func (all links) close() {
	for _, k := range all {
		if k.first.Port != nil {
			_ = k.first.Port.Close()
		}
	}
}

func (k link) update(s linkwatch.State) linkUpdate {
	return linkUpdate{id: k.id, name: k.Name, State: s}
}

// watch sends every change until ctx ends.
func (k link) watch(ctx context.Context, updates chan<- linkUpdate) {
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
