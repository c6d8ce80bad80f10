package scenario_test

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"syscall"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	ethernetHeader = 14
	// settling lets beacons slow down to their idle pace.
	settling = 10 * time.Second
	// idleSpan holds one round of the pings that prove idle links.
	idleSpan = 30 * time.Second
)

// cabled joins each node of a grid to the four beside it.
func cabled(columns, rows int) *scenario.Scenario {
	s := aired(columns, rows)
	for i := range s.Nodes {
		s.Nodes[i].Wired = true
		n := scenario.Number(i + 1)
		if (i+1)%columns != 0 {
			s.Cables = append(s.Cables, scenario.Cable{Between: scenario.Pair{n, n + 1}, Rate: 100 * unit.Mbit})
		}
		if i+columns < len(s.Nodes) {
			s.Cables = append(s.Cables, scenario.Cable{Between: scenario.Pair{n, n + scenario.Number(columns)}, Rate: 100 * unit.Mbit})
		}
	}
	return s
}

// aired has each node of a grid hear the four beside it.
func aired(columns, rows int) *scenario.Scenario {
	return &scenario.Scenario{Nodes: scenario.Grid(columns, rows, 100, nil), FormWithin: 2 * time.Minute}
}

// sentByEach returns the mean of the bytes that the nodes have put on their links.
func sentByEach(l *scenario.Live) (bytes float64) {
	for _, h := range l.Hosts {
		bytes += float64(h.Sent.Bytes + ethernetHeader*h.Sent.Frames)
	}
	return bytes / float64(len(l.Hosts))
}

func liveHeap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// lastLive returns the heap that the last collection found in use.
func lastLive() float64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}

func cpuTime(tb testing.TB) time.Duration {
	var u syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
		tb.Fatal(err)
	}
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// follow shows under -v how a long run is getting on. A benchmark's log would wait for its end.
func follow(tb testing.TB, l *scenario.Live) {
	l.Every(time.Second, func() {
		known := 0
		for _, h := range l.Hosts {
			known += h.Node.Reachable()
		}
		if testing.Verbose() {
			fmt.Printf("after %v: formed %v, a node reaches %d and has sent %.0f bytes; %v of CPU, %.0f MB live\n",
				time.Duration(l.Now()), l.Formed(), known/len(l.Hosts), sentByEach(l), cpuTime(tb).Round(time.Second), lastLive()/1e6)
		}
	})
}

// upkeep is what a mesh without traffic costs each node.
type upkeep struct {
	forming time.Duration
	// startBytes are sent until the mesh has settled, and heapBytes held then.
	startBytes, heapBytes float64
	idle                  unit.Rate
}

// idle starts a mesh and leaves it alone. Then packets between random nodes and
// opposite corners have to show that the routes work.
func idle(tb testing.TB, s *scenario.Scenario) (u upkeep) {
	const probing = 2 * time.Second
	probe := scenario.Flow{Kind: scenario.Call, Rate: 2 * unit.Kbit, PacketSize: 100, Start: idleSpan}
	across, anywhere := probe, probe
	across.From, across.To = 1, scenario.Number(len(s.Nodes))
	anywhere.Count, anywhere.Every = 20, probing/40
	s.WarmUp, s.Duration, s.Flows = settling, idleSpan+probing, []scenario.Flow{across, anywhere}
	before := liveHeap()
	r, err := s.Run(tb.Context(), 1, scenario.Hooks{Built: func(l *scenario.Live) { follow(tb, l) }, Began: func(l *scenario.Live) {
		u.startBytes, u.heapBytes = sentByEach(l), (liveHeap()-before)/float64(len(l.Hosts))
		l.After(idleSpan-1, func() { u.idle = unit.Rate(8 * (sentByEach(l) - u.startBytes) / idleSpan.Seconds()) })
	}})
	if err != nil {
		tb.Fatal(err)
	}
	if all := r.Tally(func(scenario.FlowResult) bool { return true }); !r.Formed || !(all.Loss() <= 0.01) {
		tb.Fatalf("formed: %v after %v; %d of %d packets were lost", r.Formed, time.Duration(r.Forming), all.Lost, all.Sent)
	}
	u.forming = time.Duration(r.Forming)
	return u
}

func TestAnIdleWiredGridIsQuiet(t *testing.T) {
	if u := idle(t, cabled(10, 10)); u.idle > 5*unit.Kbit {
		t.Errorf("each node sends %v", u.idle)
	}
}

func BenchmarkIdleGrid(b *testing.B) {
	scenario.TradeMemoryForSpeed()
	for _, size := range [][2]int{{10, 10}, {40, 25}} {
		for _, medium := range []struct {
			name string
			grid func(columns, rows int) *scenario.Scenario
		}{{"wire", cabled}, {"radio", aired}} {
			b.Run(fmt.Sprintf("%s/%d", medium.name, size[0]*size[1]), func(b *testing.B) {
				for b.Loop() {
					began := cpuTime(b)
					u := idle(b, medium.grid(size[0], size[1]))
					b.ReportMetric(u.forming.Seconds(), "s-to-form")
					b.ReportMetric(u.startBytes/1e3, "start-kB/node")
					b.ReportMetric(float64(u.idle)/1e3, "idle-kb/s/node")
					b.ReportMetric(u.heapBytes/1e3, "heap-kB/node")
					b.ReportMetric((cpuTime(b) - began).Seconds(), "cpu-s")
				}
			})
		}
	}
}

// BenchmarkLoadedHundred gives the virtual seconds that pass in a real one, from the
// nodes' start to the end of the traffic.
func BenchmarkLoadedHundred(b *testing.B) {
	scenario.TradeMemoryForSpeed()
	s, err := scenario.Load("../../examples/town.toml")
	if err != nil {
		b.Fatal(err)
	}
	for _, rate := range []unit.Rate{6 * unit.Mbit, 54 * unit.Mbit} {
		b.Run(rate.String(), func(b *testing.B) {
			s.Radio.Rate = rate
			for b.Loop() {
				began := time.Now()
				r, err := s.Run(b.Context(), 1, scenario.Hooks{Ended: func(l *scenario.Live) {
					b.ReportMetric(time.Duration(l.Now()).Seconds()/time.Since(began).Seconds(), "x-real-time")
				}})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(r.Entry(0).Admitted), "calls")
				b.ReportMetric(float64(r.Entry(0).Kept), "kept")
				b.ReportMetric(float64(r.Entry(1).Throughput)/1e3, "download-kb/s")
			}
		})
	}
}
