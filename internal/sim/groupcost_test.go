package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

var accessMethods = []config.Access{config.AccessTDMA, config.AccessCSMA, config.AccessSCR, config.AccessCells}

// A groupSite is a mesh in which n1 sends to a group.
type groupSite struct {
	name     string
	layout   []radio.Position
	members  []int
	download pair
}

var (
	gridSite = groupSite{"grid", grid(3, 3), []int{3, 5, 6, 8, 9}, pair{7, 3}}
	// The members of starSite stand around n2, out of n1's range.
	starSite = groupSite{"star", []radio.Position{
		{X: 0}, {X: 100}, {X: 100, Y: 100}, {X: 170, Y: 70}, {X: 200}, {X: 170, Y: -70}, {X: 100, Y: -100}, {X: 300},
	}, []int{3, 4, 5, 6, 7}, pair{8, 1}}
)

func (s groupSite) form(t testing.TB, seed uint64, access config.Access) mesh {
	t.Helper()
	m := newMesh(t, seed, 6*unit.Mbit)
	for i, h := range m.AddRadios(s.layout...) {
		if h.Config.Interfaces[0].Access = access; access == config.AccessCells {
			h.Config.Readings.Fix = fixAt(s.layout[i])
		}
	}
	m.form()
	return m
}

// airtimeOf lets d pass, and returns for how long each host sent meanwhile, and all together.
func (m mesh) airtimeOf(d time.Duration) (byHost map[*sim.Host]time.Duration, sum time.Duration) {
	byHost = make(map[*sim.Host]time.Duration)
	for _, h := range m.Hosts {
		byHost[h] = -m.Air.Usage(h.Station).Airtime
	}
	m.Run(d)
	for _, h := range m.Hosts {
		byHost[h] += m.Air.Usage(h.Station).Airtime
		sum += byHost[h]
	}
	return byHost, sum
}

// airtimeRatio returns the airtime of the mesh with a group's stream, over that
// with a unicast stream to each member.
func (m mesh) airtimeRatio(members []*sim.Host, d time.Duration) float64 {
	g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
	_, grouped := m.airtimeOf(d)
	m.checkGroup(g, members...)
	var streams []*sim.Stream
	for _, h := range members {
		streams = append(streams, m.Stream(m.n(1), h, sim.Call(5006)))
	}
	_, apart := m.airtimeOf(d)
	m.hangUp(streams...)
	return float64(grouped) / float64(apart)
}

func TestGroupTakesLessAirtimeThanUnicast(t *testing.T) {
	// Unicast copies alone would take six frames for the streams' ten.
	m := starSite.form(t, 0, config.AccessTDMA)
	if ratio := m.airtimeRatio(m.join(talkGroup, starSite.members...), 4*time.Second); ratio > 0.45 {
		t.Errorf("the group takes %.2f of the airtime of five streams", ratio)
	}
}

// BenchmarkGroup compares the access methods at carrying a group. Each iteration is one seed.
func BenchmarkGroup(b *testing.B) {
	for _, s := range []groupSite{gridSite, starSite} {
		for _, access := range accessMethods {
			b.Run(s.name+"/"+string(access), func(b *testing.B) { s.benchmark(b, access) })
		}
	}
}

func (s groupSite) benchmark(b *testing.B, access config.Access) {
	var seed uint64
	var ratio, worstLoss, p99, kbits float64
	for ; b.Loop(); seed++ {
		m := s.form(b, seed, access)
		members := m.join(talkGroup, s.members...)
		ratio += m.airtimeRatio(members, 5*time.Second)
		download := m.Transfer(m.n(s.download.from), m.n(s.download.to))
		m.Run(2 * time.Second)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(20 * time.Second)
		g.Stop()
		m.Run(2 * time.Second)
		var slowest time.Duration
		for _, h := range members {
			worstLoss, slowest = max(worstLoss, g.At[h].Loss()), max(slowest, g.At[h].Delay(0.99))
		}
		p99, kbits = p99+1000*slowest.Seconds(), kbits+float64(download.Rate()/unit.Kbit)
	}
	b.ReportMetric(ratio/float64(seed), "airtime-ratio")
	b.ReportMetric(100*worstLoss, "worst-loss-%")
	b.ReportMetric(p99/float64(seed), "p99-ms")
	b.ReportMetric(kbits/float64(seed), "download-kb/s")
}

// n2 and n3 get each packet by one broadcast and cannot hear each other. n4 hears both.
func TestHiddenRelaysPassABroadcastOnInTurn(t *testing.T) {
	m := radioMesh(t, 0, 6*unit.Mbit, []radio.Position{{}, {X: 100}, {Y: 100}, {X: 100, Y: 100}, {X: 200}, {Y: 200}})
	members := m.join(talkGroup, 4, 5, 6)
	g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
	_, sum := m.airtimeOf(4 * time.Second)
	m.checkGroup(g, members...)
	// Three frames for each packet take about 90 ms a second, and a collision adds a fourth.
	if sum/4 > 105*time.Millisecond {
		t.Errorf("the mesh sends for %v a second", sum/4)
	}
}
