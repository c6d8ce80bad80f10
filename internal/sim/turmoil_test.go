package sim_test

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A turmoil is a storm in a mesh that also splits, moves, stalls and loses its interfaces.
type turmoil struct {
	storm
	access config.Access
	places []radio.Position
}

const turmoilLasts = 6 * time.Second

var turmoilGroup = netip.MustParseAddr("239.7.7.7")

func newTurmoil(t *testing.T, seed uint64) turmoil {
	m := newMesh(t, seed, 0)
	random := m.Random()
	access := oneOf(random, config.AccessTDMA, config.AccessTDMA, config.AccessTDMA, config.AccessCSMA, config.AccessCells, config.AccessSCR)
	multicast, layout := oneOf(random, config.MulticastTree, config.MulticastMesh), scattered(random, 4+random.IntN(4))
	for _, h := range m.addWith(access, layout...) {
		h.Config.Multicast = multicast
		if h.SetDrift(oneOf(random, -50.0, 50)); access != config.AccessCells {
			h.Config.Readings.Fix = nil
		}
	}
	t.Logf("%d nodes, %s, multicast by %s", len(layout), access, multicast)
	return turmoil{storm{audit{m}, random, make(map[*sim.Host][]*api.Flow)}, access, layout}
}

func (c turmoil) upTo(d time.Duration) time.Duration { return time.Duration(c.random.Int64N(int64(d))) }

func (c turmoil) anyHost() *sim.Host { return oneOf(c.random, c.Hosts...) }

// split puts a wall between two random parts of the mesh.
func (c turmoil) split() {
	side := c.random.Uint64()
	c.Air.SetBarrier(func(a, b radio.StationID) bool { return side>>a&1 != side>>b&1 })
}

func (c turmoil) merge() { c.Air.SetBarrier(nil) }

// migrate has all hosts walk, within a second, to another connected layout.
func (c turmoil) migrate() {
	const steps = 10
	goals := scattered(c.random, len(c.Hosts))
	for step := range steps {
		c.After(time.Duration(step)*time.Second/steps, func() {
			for i, h := range c.Hosts {
				at, left := &c.places[i], float64(steps-step)
				at.X, at.Y = at.X+(goals[i].X-at.X)/left, at.Y+(goals[i].Y-at.Y)/left
				if h.Move(*at); c.access == config.AccessCells {
					h.Config.Readings.Fix = fixAt(*at)
					setFix(h, fixAt(*at))
				}
			}
		})
	}
}

func (c turmoil) stall() {
	c.anyHost().Stall(c.upTo(oneOf(c.random, 5*time.Millisecond, 100*time.Millisecond, time.Second)))
}

func (c turmoil) flap() {
	h := c.anyHost()
	h.SetUp(0, false)
	c.After(c.upTo(time.Second), func() { h.SetUp(0, true) })
}

// start brings the hosts up one by one and apart, so that the parts have times of their own.
func (c turmoil) start() {
	c.split()
	for _, h := range c.Hosts {
		h.Start()
		c.Run(c.upTo(500 * time.Millisecond))
	}
	c.Run(time.Second)
}

func (c turmoil) rage() {
	// What they set off ends within a second.
	sometimes := func(most int, do func()) {
		for range c.random.IntN(most + 1) {
			c.After(c.upTo(turmoilLasts-time.Second), do)
		}
	}
	c.meddle(c.mischief())
	c.burst()
	sometimes(3, c.burst)
	sometimes(3, func() { c.releaseOne(c.anyHost()) })
	sometimes(3, c.restart)
	sometimes(2, c.split)
	sometimes(3, c.merge)
	sometimes(1, c.migrate)
	sometimes(6, c.stall)
	sometimes(2, c.flap)
	sometimes(4, func() { c.anyHost().Join(turmoilGroup) })
	sometimes(2, func() { c.anyHost().Leave(turmoilGroup) })
	ends, light := c.random.Perm(len(c.Hosts)), sim.Traffic{Port: 9, Rate: 40 * unit.Kbit, Size: 500}
	stream := c.Stream(c.Hosts[ends[0]], c.Hosts[ends[1]], light)
	light.Port++
	group := c.GroupStream(c.anyHost(), turmoilGroup, light)
	download := c.Transfer(c.Hosts[ends[2]], c.Hosts[ends[3]])
	c.After(c.upTo(2*time.Second), download.Stop)
	c.Run(turmoilLasts)
	stream.Stop()
	group.Stop()
	c.meddle(nil)
	c.merge()
}

// timesApart returns an error unless all hosts have one mesh time: within a
// guard of each other, wherever they hear each other.
func (m mesh) timesApart() error {
	for _, a := range m.Hosts {
		guard := time.Duration(a.Node.Status(a.Now()).GuardUS) * time.Microsecond
		for _, near := range m.Air.Neighbors(a.Station) {
			b := m.Hosts[near.ID]
			if apart := a.Node.MeshTime(a.Now()).Sub(b.Node.MeshTime(b.Now())); apart.Abs() > guard {
				return fmt.Errorf("%s is %v ahead of %s", a.Config.Name, apart, b.Config.Name)
			}
		}
	}
	return nil
}

// astray returns an error unless the hosts' next hops lead from each one to each other.
func (m mesh) astray() error {
	next := make(map[netip.Addr]map[string]string)
	for _, h := range m.Hosts {
		next[h.Addr()] = make(map[string]string)
	}
	for _, h := range m.Hosts {
		routes, _ := h.Node.Routes("")
		for _, r := range routes {
			next[r.Destination.Addr()][h.Config.Name] = r.Path[1]
		}
	}
	for _, to := range m.Hosts {
		for _, from := range m.Hosts {
			for way := []string{from.Config.Name}; way[len(way)-1] != to.Config.Name; {
				if way = append(way, next[to.Addr()][way[len(way)-1]]); len(way) > len(m.Hosts) {
					return fmt.Errorf("packets for %s go %q", to.Config.Name, way)
				}
			}
		}
	}
	return nil
}

// unclean returns what keeps a connected mesh from being one, and in order.
func (a audit) unclean() error {
	if !a.Formed() {
		return errors.Join(errors.New("the mesh has not formed"), a.timesApart(), a.astray())
	}
	if a.Hosts[0].Config.Interfaces[0].Access == config.AccessCSMA {
		return a.astray()
	}
	uses := a.SlotUses()
	return errors.Join(a.timesApart(), a.astray(), a.Conflict(uses), disagreement(uses), a.gaps(uses))
}

// checkDelivery sends real packets, to see that the data paths go by those tables.
func (c turmoil) checkDelivery() {
	var streams []*sim.Stream
	for i, h := range c.Hosts {
		streams = append(streams, c.Stream(h, c.Hosts[(i+len(c.Hosts)/2)%len(c.Hosts)], sim.Traffic{Port: 11, Rate: 4 * unit.Kbit, Size: 100}))
	}
	c.await(5*time.Second, "every host's packets arrive", func() bool {
		return !slices.ContainsFunc(streams, func(s *sim.Stream) bool { return len(s.Delays) == 0 })
	})
	for _, s := range streams {
		s.Stop()
	}
}

// forgetting is the longest that anything is remembered of a node that has gone.
const forgetting = 130 * time.Second

// scratch names the room that is written over at each use.
var scratch = []string{"tdma.Table.scratch"}

// leaks lists the tables that still name a node that has gone, or hold anything of a flow or a mesh.
func (m mesh) leaks() []string {
	alive, found := map[nodestate.ID]bool{0: true}, make(map[string]bool)
	for _, h := range m.Hosts {
		alive[h.Node.ID()] = true
	}
	for _, h := range m.Hosts {
		rummageIn(h, func(place string, v reflect.Value) {
			switch v.Type().String() {
			case "nodestate.ID":
				if !alive[nodestate.ID(v.Uint())] && !slices.Contains(scratch, place) {
					found["a dead node in "+place] = true
				}
			case "reserve.leg", "reserve.request", "reserve.flood", "forward.flow", "forward.meter", "tdma.Booking", "csma.Load", "interest.mesh":
				found[fmt.Sprint("a ", v.Type(), " in ", place)] = true
			}
		})
	}
	return slices.Sorted(maps.Keys(found))
}

func TestChaos(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		c := newTurmoil(t, seed)
		c.start()
		c.rage()
		c.await(18*time.Second, "every request is answered", c.answered)
		c.awaitSteady(c.unclean)
		c.checkDelivery()
		for _, h := range c.Hosts {
			h.Leave(turmoilGroup)
			for more := true; more; {
				more = c.releaseOne(h)
			}
		}
		c.await(6*time.Second, "no flow or slot is left", c.idle)
		c.Run(forgetting)
		if err := c.unclean(); err != nil {
			t.Errorf("at rest: %v", err)
		}
		if leaks := c.leaks(); len(leaks) > 0 {
			t.Errorf("left behind: %q", leaks)
		}
	})
}
