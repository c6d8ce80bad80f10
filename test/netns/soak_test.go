package netns_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

var soakFor = flag.Duration("soak", 0, "run TestSoak for this long")

const (
	soakSide = 5
	// Every restlessEvery-th daemon is restarted again and again. The others are measured.
	restlessEvery = 4
	churnPeriod   = 2 * time.Second
	soakPort      = 5010
)

// A soak is a grid of cables that is never left in peace.
type soak struct {
	*mesh
	random           *rand.Rand
	steady, restless []node
	sent, received   atomic.Int64
	// done counts the disturbances by kind.
	done map[string]int
}

func TestSoak(t *testing.T) {
	if *soakFor == 0 {
		t.Skip(`run "sudo make soak"`)
	}
	s := newSoak(t)
	sandbox.Must(t, s.daemons.Start())
	s.awaitWhole()
	s.chatter()
	usages := make(usageLog)
	// Each disturbance is undone just before the next of its kind.
	kinds := []func() (undo func()){s.stop, s.reserve, s.cut, s.joinGroup, s.reserve, s.inspect, s.joinGroup, s.reload}
	undo := make([]func(), len(kinds))
	tick := time.NewTicker(churnPeriod)
	defer tick.Stop()
	for began, step := time.Now(), 0; time.Since(began) < *soakFor; step++ {
		<-tick.C
		i := step % len(kinds)
		if undo[i] != nil {
			undo[i]()
		}
		undo[i] = kinds[i]()
		for _, n := range s.steady {
			sandbox.Must(t, n.Check())
			usages.sample(n)
		}
	}
	for _, f := range undo {
		if f != nil {
			f()
		}
	}
	usages.checkFlat(t, s.steady)
	s.checkRecovery()
}

func newSoak(t *testing.T) *soak {
	nodes := createNodes(t, lab.NodesOf(newPrefix(t), soakSide*soakSide)...)
	var links []lab.Link
	for i, n := range nodes {
		if i%soakSide > 0 {
			links = append(links, cable(t, nodes[i-1], n))
		}
		if i >= soakSide {
			links = append(links, cable(t, nodes[i-soakSide], n))
		}
	}
	s := &soak{mesh: newMesh(t, nodes, links), random: rand.New(rand.NewPCG(1, 1)), done: make(map[string]int)}
	for i := range nodes {
		if n := s.node(i + 1); i%restlessEvery == restlessEvery-1 {
			s.restless = append(s.restless, n)
		} else {
			s.steady = append(s.steady, n)
		}
	}
	return s
}

func (s *soak) pick(nodes []node) node { return nodes[s.random.IntN(len(nodes))] }

func soakGroup(i int) netip.Addr { return netip.AddrFrom4([4]byte{239, 77, 0, byte(1 + i%32)}) }

// chatter has the steady nodes send packets of all sizes to each other and to groups.
func (s *soak) chatter() {
	var wg sync.WaitGroup
	s.t.Cleanup(wg.Wait)
	var conns []*net.UDPConn
	for _, n := range s.steady {
		conn := n.socket(func(*net.Interface) (*net.UDPConn, error) {
			return net.ListenUDP("udp4", &net.UDPAddr{IP: n.Node.Addr().AsSlice(), Port: soakPort})
		})
		conns = append(conns, conn)
		wg.Go(func() {
			for buf := make([]byte, 1); ; s.received.Add(1) {
				if _, err := conn.Read(buf); err != nil {
					return
				}
			}
		})
	}
	wg.Go(func() {
		random, payload := rand.New(rand.NewPCG(2, 2)), make([]byte, 2*meshMTU)
		tick := time.NewTicker(20 * time.Millisecond)
		defer tick.Stop()
		for i := 0; s.t.Context().Err() == nil; i++ {
			<-tick.C
			ends := random.Perm(len(conns))
			to := netip.AddrPortFrom(s.steady[ends[1]].Node.Addr(), soakPort)
			if i%5 == 0 {
				to = netip.AddrPortFrom(soakGroup(i), groupPort)
			} else {
				s.sent.Add(1)
			}
			_, _ = conns[ends[0]].WriteToUDPAddrPort(payload[:1+random.IntN(len(payload))], to) // A failure counts as a loss.
		}
	})
}

func (s *soak) stop() (undo func()) {
	n := s.pick(s.restless)
	sandbox.Must(s.t, n.Check())
	if s.done["restarts"]++; s.random.IntN(2) == 0 {
		n.kill()
	} else {
		sandbox.Must(s.t, n.Process.Stop())
	}
	return n.start
}

func (s *soak) cut() (undo func()) {
	l := s.links[s.random.IntN(len(s.links))]
	n := s.node(l.A.Number)
	if s.random.IntN(2) == 0 {
		s.done["links down"]++
		n.ip("link set " + l.DeviceA + " down")
		return func() { n.ip("link set " + l.DeviceA + " up") }
	}
	s.done["links deleted"]++
	n.ip("link delete " + l.DeviceA)
	return func() { cable(s.t, l.A, l.B) }
}

// reserve asks for a flow, which may be refused while an end is cut off.
func (s *soak) reserve() (undo func()) {
	ends := s.random.Perm(len(s.steady))
	from, to := s.steady[ends[0]], s.steady[ends[1]]
	o := from.meshctl(fmt.Sprintf("--json reserve --to %s --rate 200kbit --port %d --both-ways", to.Node.Addr(), soakPort))
	if o.status != exitDone {
		s.done["flows refused"]++
		return nil
	}
	s.done["flows"]++
	id := decode[api.Flow](o).ID
	return func() { from.meshctl("release " + id).exits(exitDone) }
}

func (s *soak) joinGroup() (undo func()) {
	s.done["joins"]++
	conn := s.pick(s.steady).join(soakGroup(s.random.Int()), netip.Addr{})
	return func() { sandbox.Must(s.t, conn.Close()) }
}

func (s *soak) inspect() (undo func()) {
	n := s.pick(s.steady)
	for _, command := range []string{"status", "nodes", "routes", "groups"} {
		s.done["queries"]++
		n.meshctl(command).exits(exitDone)
	}
	return nil
}

func (s *soak) reload() (undo func()) {
	s.done["reloads"]++
	sandbox.Must(s.t, s.pick(s.steady).Process.Signal(syscall.SIGHUP))
	return nil
}

func (s *soak) awaitWhole() {
	for _, n := range slices.Concat(s.steady, s.restless) {
		n.await("each node is listed once", func() bool {
			o := n.meshctl("--json nodes")
			return o.status == exitDone && len(decode[[]api.Node](o)) == soakSide*soakSide
		})
	}
}

// checkRecovery makes sure that the mesh worked throughout, and that nothing is left over.
func (s *soak) checkRecovery() {
	s.awaitWhole()
	for _, n := range slices.Concat(s.steady, s.restless) {
		n.await("no flow is left", func() bool { return len(n.flows()) == 0 })
	}
	sent, received := s.sent.Load(), s.received.Load()
	s.t.Logf("%d of %d packets arrived, through %v", received, sent, s.done)
	if received < sent*9/10 || s.done["flows refused"] > s.done["flows"]/10 {
		s.t.Error("the mesh did too little of its work for the figures to count")
	}
}
