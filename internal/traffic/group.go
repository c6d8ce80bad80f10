package traffic

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A Group is a Stream to the members of an IPv4 multicast group.
type Group struct {
	spec    Spec
	to      netip.AddrPort
	sender  *net.UDPConn
	members []*member
}

// A member is the receiving half of a Stream.
type member struct {
	Stream
	addr netip.Addr
}

// OpenGroup opens the sockets of a group, which no member joins yet. spec needs a port.
func OpenGroup(from Endpoint, group netip.Addr, members []Endpoint, spec Spec) (_ *Group, err error) {
	if !group.Is4() || !group.IsMulticast() || spec.Port == 0 {
		return nil, fmt.Errorf("%s is not an IPv4 group with a port", netip.AddrPortFrom(group, spec.Port))
	}
	if err := spec.check(group); err != nil {
		return nil, err
	}
	g := &Group{spec: spec, to: netip.AddrPortFrom(group, spec.Port)}
	// Linux sends to a group through the interface that has the socket's address.
	if g.sender, err = listenUDP(from, 0, spec.EF); err != nil {
		return nil, err
	}
	for _, at := range members {
		conn, err := listenUDP(Endpoint{at.Host, group}, spec.Port, false)
		if err != nil {
			return nil, errors.Join(err, g.Close())
		}
		g.members = append(g.members, &member{Stream{spec: spec, receiver: conn, payload: g.payload()}, at.Addr})
	}
	return g, nil
}

func (g *Group) payload() int { return g.spec.PacketSize - headerBytes(g.to.Addr()) }

// Join has every member join.
func (g *Group) Join() error { return g.setMembership(unix.IP_ADD_MEMBERSHIP) }

// Leave undoes Join.
func (g *Group) Leave() error { return g.setMembership(unix.IP_DROP_MEMBERSHIP) }

func (g *Group) setMembership(option int) error {
	var errs []error
	for _, m := range g.members {
		raw, err := m.receiver.SyscallConn()
		if err != nil {
			return err
		}
		request := &unix.IPMreq{Multiaddr: g.to.Addr().As4(), Interface: m.addr.As4()}
		err = raw.Control(func(fd uintptr) {
			errs = append(errs, unix.SetsockoptIPMreq(int(fd), unix.IPPROTO_IP, option, request))
		})
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// Run sends for d, and then waits two seconds for packets still on their way.
func (g *Group) Run(ctx context.Context, d time.Duration) error {
	count, err := g.spec.count(d)
	if err != nil {
		return err
	}
	var wg sync.WaitGroup
	for _, m := range g.members {
		m.ledger.begin(count)
		wg.Go(m.receive)
	}
	sendEvenly(ctx, g.sender, g.to, g.spec, count, func(at time.Time) {
		for _, m := range g.members {
			m.ledger.sent(at)
		}
	})
	err = sleepUntil(ctx, time.Now().Add(drainTime))
	for _, m := range g.members {
		_ = m.receiver.SetReadDeadline(time.Now())
	}
	wg.Wait()
	return err
}

// Send sends for d, and keeps no account.
func (g *Group) Send(ctx context.Context, d time.Duration) error {
	count, err := g.spec.count(d)
	if err != nil {
		return err
	}
	sendEvenly(ctx, g.sender, g.to, g.spec, count, func(time.Time) {})
	return ctx.Err()
}

// Since returns each member's result for the packets that were sent at or after t.
func (g *Group) Since(t time.Time) (results []Result) {
	for _, m := range g.members {
		results = append(results, m.Since(t))
	}
	return results
}

// FirstArrivals returns when each member first got a packet; zero if it has not.
func (g *Group) FirstArrivals() (times []time.Time) {
	for _, m := range g.members {
		times = append(times, m.ledger.firstArrival())
	}
	return times
}

// Close closes the sockets.
func (g *Group) Close() error {
	errs := []error{g.sender.Close()}
	for _, m := range g.members {
		errs = append(errs, m.receiver.Close())
	}
	return errors.Join(errs...)
}
