package station

import (
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

var mac = linklayer.Addr{2, 0, 0, 0, 0, 1}

func TestReadingsFollowTheCounters(t *testing.T) {
	r := NewReader("wlan0")
	for _, step := range []struct {
		what            string
		frames, retries uint32
		info            wifi.StationInfo
		want            Reading
	}{
		{"first", 100, 900, wifi.StationInfo{Signal: -60, TransmitBitrate: 6e6}, Reading{Signal: -60, Rate: 6 * unit.Mbit}},
		{"traffic", 110, 905, wifi.StationInfo{Signal: -60, SignalAverage: -65}, Reading{Signal: -65, Frames: 10, Retries: 0.5}},
		{"idle", 110, 905, wifi.StationInfo{Signal: 40}, Reading{}},
		{"extremes", 111, 9905, wifi.StationInfo{Signal: -128, Connected: time.Hour}, Reading{Signal: -127, Frames: 1, Retries: 255}},
		{"rejoined", 200, 9999, wifi.StationInfo{}, Reading{}},
		{"counters reset", 1<<32 - 2, 0, wifi.StationInfo{}, Reading{}},
		{"wrapped", 2, 4, wifi.StationInfo{}, Reading{Frames: 4, Retries: 1}},
	} {
		s := step.info
		s.HardwareAddr, s.TransmittedPackets, s.TransmitRetries = mac[:], int(step.frames), int(step.retries)
		if got, ok := r.take([]*wifi.StationInfo{&s})[mac]; !ok || got != step.want {
			t.Errorf("%s: got %+v, want %+v", step.what, got, step.want)
		}
	}
}

func TestSilentAndNamelessStationsAreLeftOut(t *testing.T) {
	if got := NewReader("wlan0").take([]*wifi.StationInfo{{HardwareAddr: mac[:], Inactive: time.Minute}, {}}); len(got) > 0 {
		t.Errorf("got %v", got)
	}
}

func TestMissingInterfaceIsNamed(t *testing.T) {
	if _, err := NewReader("absent0").Read(); err == nil || !strings.Contains(err.Error(), "absent0") {
		t.Errorf("got %v", err)
	}
}
