package interest

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// upset makes one random change to a network.
func upset(t *rapid.T, n *network, unicast Target) {
	pick := rapid.IntRange(0, len(n.hosts)-1)
	a, b := pick.Draw(t, "a"), pick.Draw(t, "b")
	cost := time.Duration(rapid.IntRange(1, 9).Draw(t, "cost")) * time.Millisecond
	switch kind := rapid.SampledFrom([]string{"link", "link", "cut", "flap", "split", "join", "leave", "send", "stop", "pause"}).Draw(t, "change"); {
	case kind == "link" && a != b:
		n.link(a, b, cost)
	case kind == "cut" && a != b:
		n.link(a, b, 0)
	case kind == "flap" && n.hosts[a].costs[n.hosts[b]] > 0: // which only one end notices
		n.believe(a, b, 0)
		n.run(100 * cost)
		n.believe(a, b, cost)
	case kind == "split":
		for i := range a {
			for j := a; j < len(n.hosts); j++ {
				n.link(i, j, 0)
			}
		}
	case kind == "join":
		n.join(a)
	case kind == "leave":
		n.leave(a)
	case kind == "send":
		n.send(a, toGroup, unicast)
	case kind == "stop":
		n.send(a)
	case kind == "pause": // long enough for some nodes to forget a mesh
		n.run(5000 * cost)
	}
	n.run(time.Duration(rapid.IntRange(0, 1500).Draw(t, "ms")) * time.Millisecond)
}

func TestChaosNeverLoopsAndEndsInATreeAndThenSilence(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newGrid(t, rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2, 4).Draw(t, "columns"), rapid.IntRange(1, 3).Draw(t, "rows"))
		n.loss = rapid.Float64Range(0, 0.5).Draw(t, "loss")
		n.delay = time.Duration(rapid.IntRange(1, 2000).Draw(t, "delay")) * time.Millisecond
		last := n.hosts[len(n.hosts)-1]
		unicast := Target{Node: last.self}
		n.join(1, len(n.hosts)-1)
		n.send(0, toGroup, unicast)
		for range rapid.IntRange(0, 40).Draw(t, "changes") {
			upset(t, n, unicast)
		}

		n.loss, n.delay = 0, 20*time.Millisecond
		n.send(0, toGroup, unicast)
		n.run(15 * time.Second)
		for _, h := range n.hosts {
			if len(h.wants) == 0 {
				continue
			}
			n.checkTree(h)
			if path := n.path(h, unicast); slices.Contains(n.part(h), last) && path[len(path)-1] != last {
				t.Fatalf("the way from %v to %v ends at %v", h.self, last.self, path[len(path)-1].self)
			}
		}

		for i := range n.hosts {
			n.send(i)
		}
		n.run(Lifetime + 3*time.Second)
		before := n.messages
		n.run(afterlife)
		for _, h := range n.hosts {
			if len(h.meshes) > 0 || n.messages != before {
				t.Fatalf("with no source, %v keeps %d meshes, and %d more messages went", h.self, len(h.meshes), n.messages-before)
			}
		}
	})
}

func TestAMeshIsReadyOnlyWhenItReachesEveryMember(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newGrid(t, rapid.Uint64().Draw(t, "seed"), 4, 4)
		n.loss, n.delay = rapid.Float64Range(0, 0.1).Draw(t, "loss"), 40*time.Millisecond
		n.join(rapid.SliceOfN(rapid.IntRange(0, 15), 1, 8).Draw(t, "members")...)
		source := rapid.IntRange(0, 15).Draw(t, "source")
		n.send(source, toGroup)
		n.await(10*time.Second, "the mesh is ready", func() bool { return n.hosts[source].route(toGroup).Ready })
		if !n.reaches(n.hosts[source]) {
			t.Fatalf("a member is left out")
		}
	})
}

// A request lapses a little earlier at each hop.
func TestASourceThatResumesAsItsMeshLapsesMissesNoMember(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newGrid(t, rapid.Uint64().Draw(t, "seed"), 6, 1)
		source := n.stream(1, 5)
		watch := func() bool {
			if source.route(toGroup).Ready && !n.reaches(source) {
				t.Fatalf("at %v the mesh is ready, and a member is left out", n.now)
			}
			return false
		}
		n.send(0)
		early := time.Duration(rapid.IntRange(-200, 1000).Draw(t, "ms early")) * time.Millisecond
		n.until(source.meshes[0].until.Sub(n.now)-early, watch)
		n.send(0, toGroup)
		n.until(5*time.Second, watch)
		n.checkTree(source)
	})
}
