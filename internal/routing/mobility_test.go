package routing

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// openField reaches fieldRange metres.
var openField = &nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40, Exponents: []float64{3}}

const fieldRange = 116.6

func fixAt(x, y, north float64) *nodestate.Fix {
	return &nodestate.Fix{Position: nodestate.Position{X: x, Y: y}, Velocity: nodestate.Vector{North: north}}
}

func fieldSignal(metres float64) int { return int(math.Round(-20 - 30*math.Log10(metres))) }

// The relay of a diamond starts between its ends, 160 m apart, and drives off at 5 m/s.
func TestLinkIsLeftBeforeItBreaks(t *testing.T) {
	for name, configured := range map[string]*nodestate.Propagation{"configured map": openField, "learnt map": nil} {
		t.Run(name, func(t *testing.T) {
			m := diamond(t)
			m.use(0, qosroute.Stream)
			m.read(0, nodestate.Readings{Fix: fixAt(-80, 0, 0), Propagation: configured})
			m.read(3, nodestate.Readings{Fix: fixAt(80, 0, 0), Propagation: configured})
			place := func(y, speed float64) {
				m.read(1, nodestate.Readings{Fix: fixAt(0, y, speed), Propagation: configured})
				l := radio(12 * unit.Mbit)
				if configured == nil {
					l.Signal = fieldSignal(math.Hypot(80, y))
				}
				m.chain(l, 0, 1, 3)
			}
			place(0, 0)
			m.run(10 * time.Second)
			m.wantPath(qosroute.Stream, 0, 1, 3)
			var lead [qosroute.Stream + 1]time.Duration
			for y := 0.0; math.Hypot(80, y) < fieldRange; y += 0.5 {
				place(y, 5)
				m.run(100 * time.Millisecond)
				for _, metric := range []qosroute.MetricID{qosroute.Airtime, qosroute.Stream} {
					if lead[metric] += 100 * time.Millisecond; m.walk(0, 3, metric)[1] == 1 {
						lead[metric] = 0
					}
				}
			}
			t.Logf("left %v early; by streams, %v", lead[qosroute.Airtime], lead[qosroute.Stream])
			if early := lead[qosroute.Airtime]; early < time.Second || early > 5*time.Second || lead[qosroute.Stream] < 15*time.Second {
				t.Error("the link was left too late or too early")
			}
		})
	}
}

func TestMapIsLearntByDirection(t *testing.T) {
	m := newMesh(t, 1, 3)
	m.read(0, nodestate.Readings{Fix: fixAt(0, 0, 0)})
	m.read(1, nodestate.Readings{Fix: fixAt(1, 100, 0)})
	m.read(2, nodestate.Readings{Fix: fixAt(-1, -100, 0)})
	for peer, signal := range []int{1: -60, 2: -80} {
		if l := radio(6 * unit.Mbit); peer > 0 {
			l.Signal = signal
			m.join(0, peer, l)
		}
	}
	m.run(time.Minute)
	want := []float64{2, 2.5, 2.5, 2.5, 3, 2.5, 2.5, 2.5}
	if got := m.stateAt(1, 0).Propagation; got == nil || !slices.Equal(got.Exponents, want) {
		t.Errorf("learnt %v, want the exponents %v", got, want)
	}
	m.wantQuiet()
}

func TestSteadyCourseIsNotAnnouncedAgain(t *testing.T) {
	m := diamond(t)
	m.read(1, nodestate.Readings{Fix: fixAt(0, 0, 10)})
	m.run(2 * time.Second)
	before := m.messages
	for second := 2.0; second < 50; second++ {
		m.read(1, nodestate.Readings{Fix: fixAt(0, 10*second, 10)})
		m.run(time.Second)
	}
	n, err := m.nodes[2].Node(m.now, "n1")
	if m.must(err); m.messages != before || math.Abs(*n.Position.Y-500) > 3 {
		t.Errorf("%d messages; reckoned at %v m, want 500", m.messages-before, *n.Position.Y)
	}
}

func (m *mesh) infer(i int, x, y float64) {
	m.read(i, nodestate.Readings{Fix: fixAt(x, y, 0), Propagation: openField, Inference: &nodestate.Inference{Rate: 6 * unit.Mbit}})
}

func TestInferredLinkCarriesRoutesUnlessItIsNotHeard(t *testing.T) {
	m := newMesh(t, 1, 4)
	for i, x := range []float64{0, 100, 200, -100} {
		m.infer(i, x, 0)
	}
	m.chain(radio(6*unit.Mbit), 3, 0, 1, 2)
	m.run(10 * time.Second)

	// Node 3 moves to where the maps put it in range of 1 and 2, and it is.
	m.infer(3, 150, 80)
	m.run(time.Second)
	m.cut(3, 0)
	m.chain(radio(6*unit.Mbit), 1, 3, 2)
	m.run(10 * time.Second)
	m.wantPath(qosroute.Airtime, 0, 1, 3)
	if l := m.stateAt(0, 2).LinkTo(Neighbor{Node: m.nodes[3].id}); l == nil || !l.Inferred || l.Signal != fieldSignal(math.Hypot(50, 80)) {
		t.Errorf("the link from 2 to 3 is %+v, want it inferred", l)
	}

	// A wall goes up between 1 and 3.
	m.cut(1, 3)
	m.run(200 * time.Millisecond)
	m.wantPath(qosroute.Airtime, 0, 1, 2, 3)
	if n, _ := m.nodes[0].Node(m.now, "n1"); !slices.Contains(n.Unheard, "n3") {
		t.Errorf("unheard: %v", n.Unheard)
	}
}

// Links come and go with no regard to the maps, and only some nodes infer.
func TestMeasurementsOverrideInference(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 8).Draw(t, "size")
		m := newMesh(t, rapid.Uint64().Draw(t, "seed"), size)
		pick, coordinate := rapid.IntRange(0, size-1), rapid.Float64Range(0, 200)
		for range rapid.IntRange(10, 80).Draw(t, "changes") {
			a, b := pick.Draw(t, "a"), pick.Draw(t, "b")
			switch action := rapid.IntRange(0, 9).Draw(t, "action"); {
			case a == b && action == 0:
				m.restart(a)
			case a == b && action == 1:
				m.read(a, nodestate.Readings{})
			case a == b && action == 2:
				m.run(70 * time.Second)
			case a == b || action < 3:
				m.infer(a, coordinate.Draw(t, "x"), coordinate.Draw(t, "y"))
			case action < 8:
				l := radio(rapid.SampledFrom([]unit.Rate{6 * unit.Mbit, 6 * unit.Mbit, unit.Mbit}).Draw(t, "rate"))
				l.Port = uint8(action / 7)
				m.join(a, b, l)
			default:
				m.cut(a, b)
			}
			m.run(time.Duration(rapid.IntRange(0, 600).Draw(t, "pause")) * time.Millisecond)
		}
		m.run(90 * time.Second)
		checkAgainstReference(m)
		m.wantQuiet()
	})
}
