package traffic

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// stampBytes is a packet's number and the time it was sent.
	stampBytes    = 16
	maxPacketSize = 65535
	maxPackets    = 20_000_000
	// drainTime is how long after the last packet is sent the rest count as lost.
	drainTime = 2 * time.Second
)

// A Spec describes evenly spaced UDP packets.
type Spec struct {
	// Rate and PacketSize count IP bytes.
	Rate       unit.Rate
	PacketSize int
	// Port is used at both ends; zero lets the kernel choose.
	Port uint16
	// EF marks the packets for expedited forwarding.
	EF bool
}

// G711 is one direction of a telephone call: 200 bytes, 50 times a second.
func G711(port uint16) Spec { return Spec{Rate: 80 * unit.Kbit, PacketSize: 200, Port: port} }

func (spec Spec) check(to netip.Addr) error {
	if least := headerBytes(to) + stampBytes; spec.PacketSize < least || spec.PacketSize > maxPacketSize {
		return fmt.Errorf("packet size must be %d to %d bytes, not %d", least, maxPacketSize, spec.PacketSize)
	}
	if spec.Rate <= 0 || spec.Rate.TimeFor(spec.PacketSize) < time.Microsecond {
		return fmt.Errorf("rate must be above zero and at most a million packets a second, not %s", spec.Rate)
	}
	return nil
}

func (spec Spec) interval() time.Duration { return spec.Rate.TimeFor(spec.PacketSize) }

// count returns the number of packets in d.
func (spec Spec) count(d time.Duration) (int, error) {
	count := max(1, int64(d/spec.interval()))
	if count > maxPackets {
		return 0, fmt.Errorf("%s for %s is more than %d packets", spec.Rate, d, maxPackets)
	}
	return int(count), nil
}

// A Stream sends UDP packets one way at a fixed rate, whatever becomes of
// them. At a rate above the path's it is a flood.
type Stream struct {
	spec             Spec
	sender, receiver *net.UDPConn
	payload          int
	ledger           ledger
}

// OpenStream opens a stream from one endpoint to another.
func OpenStream(from, to Endpoint, spec Spec) (*Stream, error) {
	if err := spec.check(to.Addr); err != nil {
		return nil, err
	}
	sender, err := listenUDP(from, spec.Port, spec.EF)
	if err != nil {
		return nil, err
	}
	receiver, err := listenUDP(to, spec.Port, spec.EF)
	if err != nil {
		return nil, errors.Join(err, sender.Close())
	}
	return &Stream{spec: spec, sender: sender, receiver: receiver, payload: spec.PacketSize - headerBytes(to.Addr)}, nil
}

// Run sends for d, and then waits up to two seconds for packets still on their way.
func (s *Stream) Run(ctx context.Context, d time.Duration) error {
	count, err := s.spec.count(d)
	if err != nil {
		return err
	}
	s.ledger.begin(count)
	stop := context.AfterFunc(ctx, func() {
		_ = s.receiver.SetReadDeadline(time.Now())
		_ = s.sender.SetWriteDeadline(time.Now())
	})
	defer stop()
	var wg sync.WaitGroup
	wg.Go(s.receive)
	_ = s.sender.SetWriteDeadline(time.Now().Add(d + drainTime))
	sendEvenly(ctx, s.sender, netip.MustParseAddrPort(s.receiver.LocalAddr().String()), s.spec, count, s.ledger.sent)
	if ctx.Err() == nil {
		drain := time.AfterFunc(drainTime, func() { _ = s.receiver.SetReadDeadline(time.Now()) })
		defer drain.Stop()
	}
	wg.Wait()
	return ctx.Err()
}

// sendEvenly calls sent just before each packet goes.
func sendEvenly(ctx context.Context, conn *net.UDPConn, to netip.AddrPort, spec Spec, count int, sent func(time.Time)) {
	packet, interval := make([]byte, spec.PacketSize-headerBytes(to.Addr())), spec.interval()
	// Real sources share no phase. Streams that did would collide on every packet.
	start := time.Now().Add(rand.N(interval))
	for i := range count {
		if sleepUntil(ctx, start.Add(time.Duration(i)*interval)) != nil {
			return
		}
		now := time.Now()
		sent(now)
		binary.BigEndian.PutUint64(packet, uint64(i))
		binary.BigEndian.PutUint64(packet[8:], uint64(now.UnixNano()))
		_, _ = conn.WriteToUDPAddrPort(packet, to) // No route, or no room: that is a loss.
	}
}

func (s *Stream) receive() {
	packet, control := make([]byte, s.payload+1), make([]byte, 64)
	for complete := false; !complete; {
		n, controlLen, _, _, err := s.receiver.ReadMsgUDPAddrPort(packet, control)
		if err != nil {
			return
		}
		if n == s.payload {
			sentAt := time.Unix(0, int64(binary.BigEndian.Uint64(packet[8:])))
			complete = s.ledger.arrived(binary.BigEndian.Uint64(packet), arrivalTime(control[:controlLen]).Sub(sentAt))
		}
	}
}

// Result returns what has become of the packets. Until Run returns, those
// still on their way count as lost.
func (s *Stream) Result() Result { return s.Since(time.Time{}) }

// Since is Result for the packets that were sent at or after t.
func (s *Stream) Since(t time.Time) Result { return s.ledger.result(s.spec.Rate, t) }

// Close closes the sockets.
func (s *Stream) Close() error { return errors.Join(s.sender.Close(), s.receiver.Close()) }
