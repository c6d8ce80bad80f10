package traffic

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const connectTimeout = 10 * time.Second

// A Download is one TCP connection that sends as fast as it can, under the
// host's default congestion control.
type Download struct {
	sender, receiver *net.TCPConn

	mu       sync.Mutex
	start    time.Time
	duration time.Duration
	received int64
}

// OpenDownload connects two endpoints. The data will go from one to the other.
func OpenDownload(ctx context.Context, from, to Endpoint) (*Download, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	var listener *net.TCPListener
	err := to.Host.Do(func() (err error) {
		listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(to.Addr, 0)))
		return err
	})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	d := &Download{}
	err = from.Host.Do(func() (err error) {
		// A literal address is dialled on the calling thread, so in its namespace.
		d.sender, err = new(net.Dialer).DialTCP(ctx, "tcp",
			netip.AddrPortFrom(from.Addr, 0), netip.MustParseAddrPort(listener.Addr().String()))
		return err
	})
	if err != nil {
		return nil, err
	}
	if d.receiver, err = listener.AcceptTCP(); err != nil {
		return nil, errors.Join(err, d.sender.Close())
	}
	return d, nil
}

// Run sends for duration, and then resets the connection so that what is left
// in its buffers does not load the network further.
func (d *Download) Run(ctx context.Context, duration time.Duration) error {
	d.mu.Lock()
	d.start, d.duration = time.Now(), duration
	d.mu.Unlock()
	if err := d.receiver.SetReadDeadline(time.Now().Add(duration)); err != nil {
		return err
	}
	stop := context.AfterFunc(ctx, func() { _ = d.receiver.SetReadDeadline(time.Now()) })
	defer stop()
	var wg sync.WaitGroup
	wg.Go(d.send)
	err := d.receive()
	_ = d.Close()
	wg.Wait()
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("the download broke off: %w", err)
	}
	return ctx.Err()
}

func (d *Download) send() {
	chunk := make([]byte, 64<<10)
	for {
		if _, err := d.sender.Write(chunk); err != nil {
			return
		}
	}
}

func (d *Download) receive() error {
	chunk := make([]byte, 64<<10)
	for {
		n, err := d.receiver.Read(chunk)
		d.mu.Lock()
		d.received += int64(n)
		d.mu.Unlock()
		if err != nil {
			return err
		}
	}
}

// Goodput returns the rate at which the receiver has read data, over the run so far.
func (d *Download) Goodput() unit.Rate {
	d.mu.Lock()
	defer d.mu.Unlock()
	return rateOf(d.received, min(time.Since(d.start), d.duration))
}

// Close resets the connection, unless Run already has.
func (d *Download) Close() error {
	var errs []error
	for _, c := range []*net.TCPConn{d.sender, d.receiver} {
		_ = c.SetLinger(0) // This fails only on a closed connection.
		if err := c.Close(); !errors.Is(err, net.ErrClosed) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}
