package tunnel

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/meshd/meshd/internal/kernelroutes"
)

const (
	routePeriod = time.Second
	// A name is looked up again after resolvePeriod, or after resolveRetry
	// while it has never been found.
	resolvePeriod  = 30 * time.Second
	resolveRetry   = 2 * time.Second
	resolveTimeout = 5 * time.Second
	// answerTime is how long one of a name's addresses has before the next is tried.
	answerTime = 15 * time.Second
)

// Call keeps the port aimed at its configured peer until ctx ends: it follows
// the peer's name, and the host's best route to it outside the mesh. It returns
// at once if there is no peer.
func (p *Port) Call(ctx context.Context, log *slog.Logger) {
	if p.config.Peer == "" {
		return
	}
	c := caller{port: p, lookup: net.DefaultResolver.LookupNetIP}
	failing := false
	for tick := time.Tick(routePeriod); ; {
		err := c.step(ctx, time.Now())
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !failing:
			log.Warn("cannot reach the tunnel's peer; will keep trying", "peer", p.config.Peer, "reason", err)
		case err == nil && failing:
			log.Info("found a way to the tunnel's peer", "peer", p.config.Peer)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}

type caller struct {
	port   *Port
	lookup func(ctx context.Context, network, host string) ([]netip.Addr, error)

	// targets are the peer's addresses, the one in use first.
	targets    []netip.AddrPort
	resolveAt  time.Time
	resolveErr error
	// giveUpAt is when the next target gets its turn, unless the peer is heard.
	giveUpAt time.Time
}

func (c *caller) step(ctx context.Context, now time.Time) error {
	if !now.Before(c.resolveAt) {
		c.resolve(ctx, now)
	}
	if len(c.targets) == 0 {
		return c.resolveErr
	}
	if heard := c.port.peerHeard.Swap(false); heard || c.giveUpAt.IsZero() {
		c.giveUpAt = now.Add(answerTime)
	} else if now.After(c.giveUpAt) {
		c.rotate()
		c.giveUpAt = now.Add(answerTime)
	}
	var errs []error
	for range c.targets {
		ifindex, err := kernelroutes.Egress(c.targets[0].Addr(), c.port.mesh)
		if err == nil {
			c.port.aim(c.targets[0], ifindex)
			return nil
		}
		errs = append(errs, err)
		c.rotate()
	}
	c.port.peer.Store(nil)
	return errors.Join(errs...)
}

func (c *caller) rotate() { c.targets = append(c.targets[1:], c.targets[0]) }

// resolve keeps the known addresses if the lookup fails, and the one in use
// first for as long as the name has it.
func (c *caller) resolve(ctx context.Context, now time.Time) {
	var found []netip.AddrPort
	if found, c.resolveErr = c.addresses(ctx); c.resolveErr == nil {
		if len(c.targets) > 0 {
			i := max(slices.Index(found, c.targets[0]), 0)
			found[0], found[i] = found[i], found[0]
		}
		c.targets = found
	}
	c.resolveAt = now.Add(resolvePeriod)
	if len(c.targets) == 0 {
		c.resolveAt = now.Add(resolveRetry)
	}
}

func (c *caller) addresses(ctx context.Context) ([]netip.AddrPort, error) {
	host, service, splitErr := net.SplitHostPort(c.port.config.Peer)
	port, portErr := strconv.ParseUint(service, 10, 16)
	if err := errors.Join(splitErr, portErr); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	addrs, err := c.lookup(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	var found []netip.AddrPort
	bothFamilies := !c.port.is4 && c.port.config.Listen.Addr().IsUnspecified()
	for _, a := range addrs {
		if a = a.Unmap(); (a.IsGlobalUnicast() || a.IsLoopback()) && (bothFamilies || a.Is4() == c.port.is4) {
			found = append(found, netip.AddrPortFrom(a, uint16(port)))
		}
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%s has no address that can be called from %v", host, c.port.config.Listen.Addr())
	}
	return found, nil
}

func (p *Port) aim(at netip.AddrPort, ifindex int) {
	way := path{to: endpointOf(at), from: p.config.Listen.Addr().As16(), ifindex: int32(ifindex)}
	if at.Addr().Is4() && !p.is4 {
		way.from = mapped([4]byte{}) // the kernel wants the source in the destination's form
	}
	p.peer.Store(&remote{addr: p.addrOf(way.to), path: way})
}
