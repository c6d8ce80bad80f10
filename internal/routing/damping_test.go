package routing

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// watch calls each with the relay of a diamond twice a second, and counts how often it changes.
func (m *mesh) watch(metric qosroute.MetricID, d time.Duration, each func(relay int)) (changes int) {
	relay := m.walk(0, 3, metric)[1]
	for end := m.now.Add(d); m.now < end; {
		each(relay)
		m.run(500 * time.Millisecond)
		if now := m.walk(0, 3, metric)[1]; now != relay {
			relay, changes = now, changes+1
		}
	}
	return changes
}

func TestFlowDoesNotChaseItsOwnQueue(t *testing.T) {
	m := diamond(t)
	m.use(0, qosroute.Congestion)
	m.run(5 * time.Second)
	load := func(relay int) {
		m.read(relay, nodestate.Readings{Queue: 40 + m.random.IntN(40)})
		m.read(3-relay, nodestate.Readings{})
	}
	early := m.watch(qosroute.Congestion, 5*time.Minute, load)
	late := m.watch(qosroute.Congestion, 30*time.Minute, load)
	t.Logf("%d changes in the first 5 minutes, %d in the next 30", early, late)
	if early == 0 || early > 10 || late > 8 {
		t.Error("the route flaps, or ignores the load")
	}
	m.read(1, nodestate.Readings{})
	m.read(2, nodestate.Readings{})
	m.run(11 * time.Minute)
	if q1, q2 := m.stateAt(0, 1).Queue, m.stateAt(0, 2).Queue; q1+q2 != 0 {
		t.Errorf("idle relays still announce queues of %d and %d", q1, q2)
	}
}

func TestNearlyEqualPathsSettleOnTheOneThatLosesLess(t *testing.T) {
	m := newMesh(t, 1, 4)
	m.chain(radio(12*unit.Mbit), 0, 1, 3)
	m.chain(radio(11*unit.Mbit), 0, 2, 3)
	m.run(time.Minute)
	m.wantPath(qosroute.Airtime, 0, 1, 3)
	changes := m.watch(qosroute.Airtime, 10*time.Minute, func(int) {
		spoil(func(l *nodestate.Link) { l.Delivery = 0.7 + 0.3*m.random.Float64() })(m)
	})
	if m.wantPath(qosroute.Airtime, 0, 2, 3); changes != 1 {
		t.Errorf("the route changed %d times", changes)
	}
}

func TestNoiseIsNotAnnounced(t *testing.T) {
	m := diamond(t)
	m.must(m.nodes[0].SetMetrics(m.now, qosroute.Names(), nil))
	m.run(time.Second)
	noisy := func(int) {
		noise := m.random.Float64()
		m.read(1, nodestate.Readings{Fix: fixAt(3*noise, 0, 0.4*noise), Battery: new(0.8 + noise/50), Queue: int(3 * noise)})
		spoil(func(l *nodestate.Link) {
			l.Signal, l.Delay, l.Delivery = -60-int(4*noise), time.Duration(noise*float64(time.Millisecond)), 1-noise/10
		})(m)
	}
	m.watch(qosroute.Airtime, time.Minute, func(int) { m.run(time.Second); noisy(0) })
	before, view := m.messages, m.nodes[0].View()
	if m.watch(qosroute.Airtime, 5*time.Minute, noisy); m.messages != before || m.nodes[0].View() != view {
		t.Errorf("noise caused %d messages", m.messages-before)
	}
}

func TestReadingIsToldSoonOnlyIfATableNeedsIt(t *testing.T) {
	for _, used := range []bool{false, true} {
		m := diamond(t)
		m.broadcastLoss = 0
		if used {
			m.use(3, qosroute.Stream)
		}
		m.run(time.Minute)
		view := m.nodes[0].View()
		m.read(1, nodestate.Readings{Reserved: []bool{true, false}})
		if m.run(time.Second); (m.stateAt(0, 1).Reserved != nil) != used {
			t.Errorf("in use: %v, but after a second the bitmap is %v", used, m.stateAt(0, 1).Reserved)
		}
		if m.run(30 * time.Second); m.stateAt(0, 1).Reserved == nil || (m.nodes[0].View() != view) != used {
			t.Errorf("in use: %v, but the bitmap is unknown or the view was wrongly kept or replaced", used)
		}
	}
}

func TestImpossibleReadingsLeaveTheOldOnes(t *testing.T) {
	m := diamond(t)
	m.read(1, nodestate.Readings{Trust: new(1.0)})
	if err := m.nodes[1].SetReadings(m.now, nodestate.Readings{Battery: new(math.NaN())}); !errors.Is(err, nodestate.ErrImpossible) {
		t.Errorf("got %v", err)
	}
	if m.run(time.Minute); m.stateAt(0, 1).Trust == nil {
		t.Error("the earlier readings were lost")
	}
}

func TestLoopIsMendedWithoutWaitingForABeacon(t *testing.T) {
	m := newMesh(t, 1, 4)
	m.chain(radio(6*unit.Mbit), 0, 1, 2)
	m.chain(radio(unit.Mbit), 0, 3, 2)
	m.beacon = time.Hour
	m.run(2 * time.Second)
	m.unicastLoss, m.broadcastLoss = 1, 1
	m.cut(1, 2)
	m.run(time.Second)
	m.unicastLoss = 0
	dst := m.nodes[2].id
	there, _ := m.nodes[0].View().NextHop(dst, qosroute.Airtime)
	back, _ := m.nodes[1].View().NextHop(dst, qosroute.Airtime)
	if there.Node != m.nodes[1].id || back.Node != m.nodes[0].id {
		t.Fatal("the lost withdrawal made no loop")
	}
	before := m.messages
	for range 100 {
		m.nodes[1].LoopSeen(m.now, dst, qosroute.Airtime)
	}
	m.run(200 * time.Millisecond)
	if m.wantPath(qosroute.Airtime, 1, 0, 3, 2); m.messages-before > 12 {
		t.Errorf("one loop cost %d messages", m.messages-before)
	}
}
