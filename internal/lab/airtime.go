package lab

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// An AirMeter adds up the airtime of the frames that nodes hand to their radios,
// on any medium. It counts the mean backoff and the ACK, and cannot see retries.
type AirMeter struct {
	radios  []*meteredRadio
	readers sync.WaitGroup
}

type meteredRadio struct {
	conn    *packet.Conn
	addr    net.HardwareAddr
	airtime atomic.Int64
}

// MeterAir starts to count on the first interface of each node. rate is that of unicast.
func MeterAir(nodes []*Node, rate unit.Rate) (*AirMeter, error) {
	m := &AirMeter{}
	for _, n := range nodes {
		r := &meteredRadio{}
		if err := n.Do(func() error { return r.open(n.Interfaces[0].Name) }); err != nil {
			return nil, errors.Join(fmt.Errorf("watch the radio of %s: %w", n.Name(), err), m.Close())
		}
		m.radios = append(m.radios, r)
		m.readers.Go(func() { r.count(rate) })
	}
	return m, nil
}

func (r *meteredRadio) open(device string) error {
	ifi, err := net.InterfaceByName(device)
	if err != nil {
		return err
	}
	r.addr = ifi.HardwareAddr
	r.conn, err = packet.Listen(ifi, packet.Raw, unix.ETH_P_ALL, nil)
	return err
}

func (r *meteredRadio) count(rate unit.Rate) {
	frame := make([]byte, maxFrame)
	for {
		n, _, err := r.conn.ReadFrom(frame)
		if err != nil {
			return
		}
		if n < ethernetHeader || !bytes.HasPrefix(frame[len(r.addr):], r.addr) {
			continue
		}
		air := slots.Unicast(rate)
		if toGroup := frame[0]&1 != 0; toGroup {
			air = slots.Broadcast(rate)
		}
		r.airtime.Add(int64(air.Of(n - ethernetHeader)))
	}
}

// Take returns each node's airtime since the last call.
func (m *AirMeter) Take() (airtimes []time.Duration) {
	for _, r := range m.radios {
		airtimes = append(airtimes, time.Duration(r.airtime.Swap(0)))
	}
	return airtimes
}

// Close ends the counting.
func (m *AirMeter) Close() error {
	var errs []error
	for _, r := range m.radios {
		errs = append(errs, r.conn.Close())
	}
	m.readers.Wait()
	return errors.Join(errs...)
}
