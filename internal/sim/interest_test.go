package sim_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

func groupsByMesh(c *config.Config)  { c.Multicast = config.MulticastMesh }
func unicastByMesh(c *config.Config) { c.Unicast = config.UnicastMesh }

// interestMesh returns a radio mesh that has formed, with a setting on all nodes.
func interestMesh(t testing.TB, seed uint64, layout []radio.Position, set func(*config.Config)) mesh {
	t.Helper()
	m := newMesh(t, seed, 6*unit.Mbit)
	for _, h := range m.AddRadios(layout...) {
		set(h.Config)
	}
	m.form()
	return m
}

// part returns a host's part in the only mesh.
func part(h *sim.Host) api.Mesh {
	if meshes := h.Node.Meshes(); len(meshes) == 1 {
		return meshes[0]
	}
	return api.Mesh{}
}

func (m mesh) awaitReady(source *sim.Host) {
	m.t.Helper()
	m.t.Logf("ready after %v", m.await(10*time.Second, "the mesh is ready", func() bool { return part(source).Ready }))
}

// countInterest counts the messages about meshes that arrive anywhere, and loses a share of them.
func (m mesh) countInterest(loss float64) *int {
	count := new(int)
	for _, h := range m.Hosts {
		h.Meddle = func(e forward.Heard) []time.Duration {
			if e.Type == forward.RecordInterest {
				if *count++; m.Random().Float64() < loss {
					return nil
				}
			}
			return []time.Duration{0}
		}
	}
	return count
}

// framesIn returns how many frames all radios send in the time to come.
func (m mesh) framesIn(d time.Duration) int {
	before := m.Air.Stats().Frames
	m.Run(d)
	return int(m.Air.Stats().Frames - before)
}

func TestNoPacketIsLostWhileAMeshIsBuilt(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, grid(3, 3), groupsByMesh)
		members := m.join(talkGroup, 3, 5, 7, 9)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.awaitReady(m.n(1))
		m.Run(500 * time.Millisecond) // so short that 99% is every packet
		m.checkGroup(g, members...)
	})
}

func TestMeshIsBuiltBesideADownload(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, grid(3, 3), groupsByMesh)
		members := m.join(talkGroup, 3, 5, 6, 8, 9)
		m.countInterest(0.2 * float64(seed%2))
		m.Transfer(m.n(7), m.n(3))
		m.Run(2 * time.Second)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.awaitReady(m.n(1))
		m.Run(30 * time.Second)
		m.checkGroup(g, members...)
	})
}

func TestJoinReachesAMeshUnderLoad(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, grid(4, 3), groupsByMesh)
		m.join(talkGroup, 2)
		m.Transfer(m.n(9), m.n(4))
		m.Transfer(m.n(12), m.n(1))
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.awaitReady(m.n(1))
		m.n(12).Join(talkGroup)
		t.Logf("joined after %v", m.await(2*time.Second, "the far corner gets packets", func() bool { return len(g.At[m.n(12)].Delays) > 0 }))
	})
}

func TestMeshFollowsInterestAndEndsInSilence(t *testing.T) {
	m := interestMesh(t, 1, line(5), groupsByMesh)
	messages := m.countInterest(0)
	g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
	if m.Run(5 * time.Second); *messages > 0 {
		t.Errorf("a source without members caused %d messages", *messages)
	}
	const look = 4 * time.Second
	idle := m.framesIn(look)
	m.join(talkGroup, 2)
	m.awaitReady(m.n(1))
	oneHop := m.framesIn(look) - idle // the packets, and the pings of a link in use
	checkHops := func(want int) {
		t.Helper()
		m.Run(2 * time.Second)
		if got := (m.framesIn(look) - idle + oneHop/2) / oneHop; got != want {
			t.Errorf("the stream takes the frames of %d hops, not %d", got, want)
		}
	}
	m.n(4).Join(talkGroup)
	checkHops(3)
	m.n(4).Leave(talkGroup)
	checkHops(1)
	m.n(2).Leave(talkGroup)
	checkHops(0)

	g.Stop()
	m.join(talkGroup, 3, 5)
	m.Run(interest.Lifetime)
	before := *messages
	if m.Run(interest.Lifetime); *messages > before || len(m.n(3).Node.Meshes()) > 0 {
		t.Errorf("members without a source caused %d messages, and keep %+v", *messages-before, m.n(3).Node.Meshes())
	}
}

func TestStreamOutlivesItsCore(t *testing.T) {
	ends := map[string]func(*sim.Host){"leaves": func(h *sim.Host) { h.Leave(talkGroup) }, "dies": (*sim.Host).Kill}
	for name, end := range ends {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := interestMesh(t, seed, grid(3, 3), groupsByMesh)
				members := m.join(talkGroup, 3, 5, 7, 9)
				g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
				m.awaitReady(m.n(1))
				core := m.named(part(m.n(1)).Core)
				end(core)
				m.Run(5 * time.Second)
				if now := part(m.n(1)); !now.Ready || now.Core == core.Config.Name || g.Duplicates > 0 {
					t.Errorf("the source has %+v, and there were %d duplicates", now, g.Duplicates)
				}
				g.Stop()
				m.Run(time.Second)
				for _, h := range slices.DeleteFunc(members, func(h *sim.Host) bool { return h == core }) {
					s := g.At[h]
					if t.Logf("%s lost %d, gap %v", h.Config.Name, s.Sent-len(s.Delays), s.Gap); s.Gap > 1500*time.Millisecond || name == "leaves" && s.Loss() > 0.01 {
						t.Fail()
					}
				}
			})
		})
	}
}

func TestMeshesMergeAfterAPartition(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, line(5), groupsByMesh)
		m.join(talkGroup, 2, 4)
		east, west := m.GroupStream(m.n(1), talkGroup, sim.Call(5004)), m.GroupStream(m.n(5), talkGroup, sim.Call(5006))
		m.awaitReady(m.n(1))
		m.n(3).Move(farAway)
		m.await(10*time.Second, "each part has its own core", func() bool { return part(m.n(1)).Core == "n2" && part(m.n(5)).Core == "n4" })
		m.n(3).Move(line(5)[2])
		m.await(10*time.Second, "one core is left", func() bool {
			return part(m.n(1)).Ready && part(m.n(5)).Ready && part(m.n(1)).Core == part(m.n(5)).Core
		})
		east.Stop()
		west.Stop()
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5008))
		m.Run(2 * time.Second)
		m.checkGroup(g, m.n(2), m.n(4))
	})
}

func TestNodesWithDifferentSettingsWorkTogether(t *testing.T) {
	m := newMesh(t, 1, 6*unit.Mbit)
	m.AddRadios(line(4)...)
	groupsByMesh(m.n(1).Config)
	m.form()
	m.join(talkGroup, 1, 3, 4)
	byMesh, byTree := m.GroupStream(m.n(1), talkGroup, sim.Call(5004)), m.GroupStream(m.n(4), talkGroup, sim.Call(5006))
	m.awaitReady(m.n(1))
	m.Run(3 * time.Second)
	m.checkGroup(byMesh, m.n(3), m.n(4))
	m.checkGroup(byTree, m.n(1), m.n(3))
}

func TestUnicastByMeshSurvivesItsRelay(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, grid(3, 3), unicastByMesh)
		s := m.Stream(m.n(1), m.n(3), sim.Call(5004))
		m.awaitReady(m.n(1))
		m.Run(2 * time.Second)
		if p := part(m.n(1)); p.Node != "n3" || p.Core != "n3" || p.NextHop != "n2" || s.Sent-len(s.Delays) > 1 {
			t.Fatalf("the source has %+v, and %d of %d packets came", p, len(s.Delays), s.Sent)
		}
		m.n(2).Kill()
		m.Run(3 * time.Second)
		m.hangUp(s)
		routes, _ := m.n(1).Node.Routes("")
		i := slices.IndexFunc(routes, func(r api.Route) bool { return r.Destination.Contains(m.n(3).Addr()) })
		if t.Logf("gap %v", s.Gap); routes[i].MeshNextHop != "n4" || s.Gap > 1500*time.Millisecond {
			t.Errorf("the route is %+v", routes[i])
		}
	})
}

// ring returns hosts on a ring of cables, of which the i'th leaves host i+1.
func ring(t testing.TB, size int, set func(*config.Config)) (m mesh, cables []*sim.Cable) {
	t.Helper()
	m = newMesh(t, 1, 0)
	for range size {
		set(m.Add().Config)
	}
	for i, h := range m.Hosts {
		cables = append(cables, m.Cable(h, m.Hosts[(i+1)%size], unit.Mbit, 1500))
	}
	m.form()
	return m, cables
}

// A mesh on a ring leaves out the cable opposite its core, where a list would not.
func TestPacketsFollowAReadyMeshAndNotTheTables(t *testing.T) {
	m, _ := ring(t, 5, groupsByMesh)
	m.join(talkGroup, 1, 2, 3, 4, 5)
	first := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
	m.awaitReady(m.n(1))
	first.Stop()
	m.Run(2 * time.Second)
	core := slices.Index(m.Hosts, m.named(part(m.n(1)).Core))
	near, source, across := m.Hosts[(core+1)%5], m.Hosts[(core+2)%5], m.Hosts[(core+3)%5]
	g := m.GroupStream(source, talkGroup, sim.Call(5006))
	m.Run(time.Second)
	if one, far := g.At[near].Delay(0.5), g.At[across].Delay(0.5); one == 0 || (far+one/2)/one != 4 {
		t.Errorf("one hop takes %v, and the way to the other neighbour %v, not four times that", one, far)
	}
}

func TestUnicastByMeshIsMendedWithoutNodeStates(t *testing.T) {
	for _, mode := range []config.Unicast{config.UnicastTables, config.UnicastMesh} {
		m, cables := ring(t, 5, func(c *config.Config) { c.Unicast = mode })
		s := m.Stream(m.n(1), m.n(3), sim.Call(5004))
		m.Run(time.Second)
		m.n(1).Meddle = func(e forward.Heard) []time.Duration {
			if e.Type == forward.RecordRouting || e.Type == forward.RecordBeacon { // which carry states too
				return nil
			}
			return []time.Duration{0}
		}
		cables[1].Cut = [2]bool{true, true}
		m.Run(1500 * time.Millisecond)
		before := len(s.Delays)
		m.Run(500 * time.Millisecond)
		if mended := len(s.Delays) > before; mended != (mode == config.UnicastMesh) {
			t.Errorf("by %s, packets arrive again: %v", mode, mended)
		}
	}
}

func TestAFloodOfGroupsMeetsTheLimitAndSparesACall(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := interestMesh(t, seed, line(4), groupsByMesh)
		flow := m.reserve(m.n(1), callSpec(m.n(4), 5004, 0))
		call := m.talk(m.n(1), m.n(4), 5004)
		for i := range nodestate.MaxGroups {
			group := netip.AddrFrom4([4]byte{239, 9, 0, byte(i)})
			m.n(3).Join(group)
			m.n(4).Join(group)
			m.GroupStream(m.n(2), group, sim.Traffic{Port: 6000 + uint16(i), Rate: 4 * unit.Kbit, Size: 200})
		}
		m.Run(8 * time.Second)
		m.hangUp(call...)
		m.checkPromise(flow, call...)
		if drops := m.n(2).Node.Status(m.n(2).Now()).Drops; drops["too_many_meshes"] == 0 || !m.Formed() {
			t.Errorf("formed: %v, drops: %v", m.Formed(), drops)
		}
	})
}
