package meshtime

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	tolerance = 300 * time.Microsecond
	latency   = 400 * time.Microsecond
	beaconGap = 500 * time.Millisecond
	// wrap is when a stamp of 32 bits of microseconds starts again.
	wrap = time.Microsecond << 32
)

type host struct {
	*Keeper
	origin time.Duration
	drift  float64
}

func (h *host) local(at time.Duration) unit.Instant {
	return unit.Instant(h.origin + at + time.Duration(h.drift*float64(at)))
}

// A chain is hosts in a line that beacon in turn, on true time that none can read.
type chain struct {
	random *rand.Rand
	now    time.Duration
	hosts  []*host
	// cut is a host that does not hear the one before it, nor is heard by it.
	cut int
	// queueing is the mean wait of the half of all frames that wait.
	queueing time.Duration
}

func newChain(seed uint64, n int) *chain {
	c := &chain{random: rand.New(rand.NewPCG(seed, 0)), queueing: 2 * time.Millisecond}
	for i := range n {
		// Every stamp wraps within the first minute. Neighbours drift apart the most.
		origin := time.Duration(1+c.random.IntN(100))*wrap - time.Duration(c.random.Int64N(int64(time.Minute)))
		h := &host{origin: origin, drift: 50e-6 * float64(i%2*2-1)}
		h.Keeper = New(h.local(0).Add(-time.Duration(c.random.Int64N(int64(time.Hour)))), tolerance)
		c.hosts = append(c.hosts, h)
	}
	return c
}

func neighbor(i int) nodestate.Neighbor { return nodestate.Neighbor{Node: nodestate.ID(i + 1)} }

func (c *chain) run(d time.Duration) {
	for end := c.now + d; c.now < end; {
		for i := range c.hosts {
			c.now += beaconGap / time.Duration(len(c.hosts))
			if i > 0 && i != c.cut {
				c.beacon(i, i-1)
			}
			if i+1 < len(c.hosts) && i+1 != c.cut {
				c.beacon(i, i+1)
			}
		}
	}
}

func (c *chain) beacon(from, to int) {
	a, b := c.hosts[from], c.hosts[to]
	wait := time.Duration(c.random.ExpFloat64()*float64(c.queueing)) * time.Duration(c.random.IntN(2))
	sent, arrived := a.local(c.now), b.local(c.now+latency+wait+time.Duration(c.random.IntN(50))*time.Microsecond)
	b.Heard(neighbor(from), Reading{At: arrived, Local: uint32(time.Duration(sent).Microseconds()), Time: a.Clock().Read(sent), Skew: a.Clock().Skew})
	if echo, ok := a.Echo(sent, neighbor(to)); ok {
		b.HeardEcho(arrived, neighbor(from), echo)
	}
}

func (c *chain) time(i int) slots.Time { return c.hosts[i].Clock().Read(c.hosts[i].local(c.now)) }

// staysInSync checks for a while that neighbours are within the tolerance, and say so.
func (c *chain) staysInSync(t *testing.T, d time.Duration) {
	t.Helper()
	for range d / beaconGap {
		c.run(beaconGap)
		for i, h := range c.hosts[1:] {
			if off, agrees := c.time(i).Sub(c.time(i+1)), h.Agrees(h.local(c.now), neighbor(i)); off.Abs() > tolerance || !agrees {
				t.Fatalf("at %v, hosts %d and %d are %v apart; agreed: %v", c.now, i, i+1, off, agrees)
			}
		}
	}
}

// keepsPace checks that mesh time has run on from an earlier reading as true time has.
func (c *chain) keepsPace(t *testing.T, was slots.Time, at time.Duration) {
	t.Helper()
	if gain := c.time(0).Sub(was) - (c.now - at); gain.Abs() > 10*time.Millisecond+(c.now-at)/5000 {
		t.Fatalf("mesh time gained %v in %v", gain, c.now-at)
	}
}

func TestNeighboursAgreeThroughDriftQueuesAndWraps(t *testing.T) {
	for seed := range uint64(20) {
		c := newChain(seed, 2+int(seed%7))
		var oldest slots.Time
		for i := range c.hosts {
			oldest = max(oldest, c.time(i))
		}
		c.run(20 * time.Second)
		c.staysInSync(t, 2*time.Minute)
		c.keepsPace(t, oldest, 0)
	}
}

func TestMeshKeepsItsCrystalsPaceForHours(t *testing.T) {
	c := newChain(1, 3)
	c.run(time.Minute)
	was, at := c.time(0), c.now
	c.staysInSync(t, 2*wrap)
	c.keepsPace(t, was, at)
}

func TestPartitionsMergeOnTheLaterTime(t *testing.T) {
	for seed := range uint64(10) {
		c := newChain(seed, 6)
		c.cut = 3
		c.run(time.Minute)
		later, at := max(c.time(0), c.time(5)), c.now
		c.cut = 0
		c.run(20 * time.Second)
		c.staysInSync(t, 20*time.Second)
		c.keepsPace(t, later, at)
	}
}

func TestRestartDisturbsNoOne(t *testing.T) {
	c := newChain(1, 4)
	c.run(time.Minute)
	c.hosts[3].Keeper = New(c.hosts[3].local(c.now), tolerance)
	c.hosts[2].Forget(neighbor(3))
	for range 20 {
		if c.run(beaconGap); c.time(2).Sub(c.time(1)).Abs() > tolerance {
			t.Fatalf("the others are %v apart", c.time(2).Sub(c.time(1)))
		}
	}
	c.staysInSync(t, 20*time.Second)
}

func TestSuspendedHostCatchesUpAndMovesNoOne(t *testing.T) {
	for _, pause := range []time.Duration{20 * time.Millisecond, time.Second, time.Minute, time.Hour} {
		for seed := range uint64(6) {
			c := newChain(seed, 3)
			c.run(time.Minute)
			was, at := c.time(0), c.now
			c.hosts[1+seed%2].origin -= pause
			c.run(20 * time.Second)
			t.Logf("paused for %v, seed %d", pause, seed)
			c.keepsPace(t, was, at)
			c.staysInSync(t, 10*time.Second)
		}
	}
}

func TestFramesReadAfterAStopAreNotTakenForADifferentTime(t *testing.T) {
	c := newChain(1, 2)
	c.run(time.Minute)
	a, b := c.hosts[0], c.hosts[1]
	woken := b.local(c.now + 5*time.Second)
	// The socket has kept the first frames, and had no room for the others.
	for _, after := range []time.Duration{0, beaconGap, 2 * beaconGap} {
		sent := a.local(c.now + after)
		b.Heard(neighbor(0), Reading{At: woken, Local: uint32(time.Duration(sent).Microseconds()), Time: a.Clock().Read(sent), Skew: a.Clock().Skew})
	}
	if !b.Agrees(woken, neighbor(0)) {
		t.Errorf("it sees an offset of %v", b.Offset(neighbor(0)))
	}
}

func TestOneFrameDatedTooEarlyMovesNoClock(t *testing.T) {
	c := newChain(1, 2)
	c.run(time.Minute)
	a, b := c.hosts[0], c.hosts[1]
	was, at, sent := c.time(1), c.now, a.local(c.now)
	b.Heard(neighbor(0), Reading{At: b.local(at - 3*time.Millisecond), Local: uint32(time.Duration(sent).Microseconds()), Time: a.Clock().Read(sent), Skew: a.Clock().Skew})
	if moved := c.time(1).Sub(was); moved != 0 {
		t.Errorf("the clock has moved by %v", moved)
	}
	c.staysInSync(t, 10*time.Second)
}

func TestSystemClockLeadsAndNeverFollows(t *testing.T) {
	wall := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	c := newChain(1, 3)
	h := c.hosts[0]
	h.SetSystemTime(h.local(0), wall)
	clock := h.Clock()
	c.run(30 * time.Second)
	c.staysInSync(t, 30*time.Second)
	c.keepsPace(t, slots.Time(wall.UnixNano()), 0)

	c.hosts[1].SetSystemTime(c.hosts[1].local(c.now), wall.Add(c.now+time.Second))
	c.run(5 * time.Second)
	if h.Clock() != clock || h.Agrees(h.local(c.now), neighbor(1)) || h.Offset(neighbor(1)).Round(100*time.Millisecond) != time.Second {
		t.Errorf("beside a clock a second ahead it has %+v and sees an offset of %v", h.Clock(), h.Offset(neighbor(1)))
	}
}

func TestStrangersDoNotAgree(t *testing.T) {
	c := newChain(1, 2)
	c.run(time.Minute)
	h := c.hosts[0]
	h.Forget(neighbor(1))
	if _, echoed := h.Echo(h.local(c.now), neighbor(1)); echoed || h.Agrees(h.local(c.now), neighbor(1)) {
		t.Error("a forgotten neighbour is still known")
	}
}
