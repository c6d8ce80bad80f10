package traffic

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	echoInterval = 20 * time.Millisecond
	echoPayload  = "meshlab echo"
)

// An Echo finds out when a network first carries a packet there and back.
type Echo struct{ asker, answerer *net.UDPConn }

// OpenEcho opens an echo between endpoints whose addresses need not exist yet.
func OpenEcho(from, to Endpoint) (*Echo, error) {
	asker, err := listenEarly(from)
	if err != nil {
		return nil, err
	}
	answerer, err := listenEarly(to)
	if err != nil {
		return nil, errors.Join(err, asker.Close())
	}
	return &Echo{asker, answerer}, nil
}

func listenEarly(at Endpoint) (conn *net.UDPConn, err error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var setErr error
		err := raw.Control(func(fd uintptr) { setErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1) })
		return errors.Join(err, setErr)
	}}
	err = at.Host.Do(func() error {
		c, err := config.ListenPacket(context.Background(), "udp", netip.AddrPortFrom(at.Addr, 0).String())
		conn, _ = c.(*net.UDPConn)
		return err
	})
	return conn, err
}

// First asks every 20 ms, and returns when the first answer came. It gives up
// when ctx ends. Either way it closes the sockets.
func (e *Echo) First(ctx context.Context) (time.Time, error) {
	var wg sync.WaitGroup
	defer wg.Wait()
	asking, stop := context.WithCancel(ctx)
	defer stop()
	wg.Go(e.answer)
	wg.Go(func() {
		e.ask(asking)
		_, _ = e.asker.Close(), e.answerer.Close() // This ends both readers.
	})
	packet := make([]byte, len(echoPayload)+1)
	for {
		n, err := e.asker.Read(packet)
		switch {
		case err == nil && string(packet[:n]) == echoPayload:
			return time.Now(), nil
		case ctx.Err() != nil:
			return time.Time{}, ctx.Err()
		case err != nil:
			return time.Time{}, err
		}
	}
}

func (e *Echo) ask(ctx context.Context) {
	to := netip.MustParseAddrPort(e.answerer.LocalAddr().String())
	for next := time.Now(); sleepUntil(ctx, next) == nil; {
		next = time.Now().Add(echoInterval)
		_ = e.asker.SetWriteDeadline(next)
		_, _ = e.asker.WriteToUDPAddrPort([]byte(echoPayload), to) // There may be no route yet.
	}
}

func (e *Echo) answer() {
	packet := make([]byte, len(echoPayload))
	for {
		n, from, err := e.answerer.ReadFromUDPAddrPort(packet)
		if err != nil {
			return
		}
		_, _ = e.answerer.WriteToUDPAddrPort(packet[:n], from) // The way back may come later.
	}
}
