// Package station reads what a Wi-Fi driver knows of each station in range.
package station

import (
	"cmp"
	"fmt"
	"net"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	driverTimeout = time.Second
	// silence is how long a station's figures stay worth having. The driver
	// keeps those of a station that has left for minutes.
	silence = 30 * time.Second
)

// A Reading is in the ranges that a nodestate.Link allows.
type Reading struct {
	// Signal is in dBm; zero if the driver has none.
	Signal int
	// Rate is the bit rate of frames to the station; zero if unknown.
	Rate unit.Rate
	// Frames were sent to the station since the previous reading, with a mean
	// of Retries repeats each. Without frames, Retries says nothing.
	Frames  int
	Retries float64
}

// A Reader reads the stations of one interface, for one goroutine.
type Reader struct {
	name string
	last map[linklayer.Addr]*wifi.StationInfo
}

// NewReader returns a Reader for an interface, which need not exist yet.
func NewReader(name string) *Reader { return &Reader{name: name} }

// Read asks nl80211, and may wait a second for it. The map is the caller's.
func (r *Reader) Read() (map[linklayer.Addr]Reading, error) {
	stations, err := dump(r.name)
	if err != nil {
		return nil, fmt.Errorf("read the stations of %s: %w", r.name, err)
	}
	return r.take(stations), nil
}

func dump(name string) ([]*wifi.StationInfo, error) {
	ifi, err := net.InterfaceByName(name)
	if err != nil {
		return nil, err
	}
	client, err := wifi.New()
	if err != nil {
		return nil, err
	}
	defer client.Close()
	if err := client.SetDeadline(time.Now().Add(driverTimeout)); err != nil {
		return nil, err
	}
	return client.StationInfo(&wifi.Interface{Index: ifi.Index, HardwareAddr: ifi.HardwareAddr})
}

func (r *Reader) take(stations []*wifi.StationInfo) map[linklayer.Addr]Reading {
	readings := map[linklayer.Addr]Reading{}
	seen := map[linklayer.Addr]*wifi.StationInfo{}
	for _, s := range stations {
		if len(s.HardwareAddr) != len(linklayer.Addr{}) || s.Inactive > silence {
			continue
		}
		addr := linklayer.Addr(s.HardwareAddr)
		seen[addr], readings[addr] = s, reading(s, r.last[addr])
	}
	r.last = seen
	return readings
}

func reading(s, before *wifi.StationInfo) Reading {
	r := Reading{Rate: min(unit.Rate(max(s.TransmitBitrate, 0)), nodestate.MaxRate)}
	// Some drivers give a positive figure on a scale of their own.
	if signal := cmp.Or(s.SignalAverage, s.Signal); signal < 0 {
		r.Signal = max(signal, nodestate.MinSignal)
	}
	if before == nil || s.Connected < before.Connected {
		return r
	}
	// The counters wrap at 32 bits, and start again when a station rejoins.
	frames, retries := int32(s.TransmittedPackets-before.TransmittedPackets), int32(s.TransmitRetries-before.TransmitRetries)
	if frames > 0 && retries >= 0 {
		r.Frames, r.Retries = int(frames), min(float64(retries)/float64(frames), nodestate.MaxRetries)
	}
	return r
}
