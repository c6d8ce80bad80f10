package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// recompute times a router that knows 1,000 nodes, from the loss of one of its
// links to the new routes. No daemon runs: the router is stepped in this process.
func recompute(ctx context.Context, _ *trial) (values []float64, _ error) {
	const repeats = 5
	states := lattice(40, 25)
	for _, metrics := range [][]string{nil, qosroute.Names()} {
		var times []float64
		for range repeats {
			took, err := timeLostLink(states, metrics)
			if err := errors.Join(err, ctx.Err()); err != nil {
				return nil, err
			}
			times = append(times, in(time.Millisecond, took))
		}
		values = append(values, median(times))
	}
	return values, nil
}

func timeLostLink(states []nodestate.State, metrics []string) (time.Duration, error) {
	own := states[0]
	r := routing.New(0, routing.Options{ID: own.ID, Name: own.Name, Addresses: own.Addresses})
	if err := r.SetMetrics(0, metrics, nil); err != nil {
		return 0, err
	}
	r.SetLinks(0, own.Links)
	for _, s := range states[1:] {
		d, err := nodestate.NewDiffuser(0, s, rand.New(rand.NewPCG(1, 1)))
		if err == nil {
			err = r.Receive(0, routing.Neighbor{}, d.Fill(0, routing.Neighbor{}, 1500))
		}
		if err != nil {
			return 0, err
		}
	}
	const settled, deadline = unit.Instant(5 * time.Second), unit.Instant(10 * time.Second)
	for now := unit.Instant(0); now < settled; {
		_, now = r.Step(now)
	}
	if r.Reachable() != len(states) {
		return 0, fmt.Errorf("the router reaches %d of %d nodes", r.Reachable(), len(states))
	}
	before, began := r.View(), time.Now()
	r.SetLinks(settled, own.Links[1:])
	for now := settled; r.View() == before; {
		if now > deadline {
			return 0, errors.New("the routes did not change when a link was lost")
		}
		_, now = r.Step(now)
	}
	return time.Since(began), nil
}

// lattice returns a grid of radios at mixed rates, each linked to the eight
// around it. As in a real mesh, a node's ID says nothing of its place.
func lattice(columns, rows int) []nodestate.State {
	rates := []unit.Rate{6 * unit.Mbit, 12 * unit.Mbit, 24 * unit.Mbit, 36 * unit.Mbit, 54 * unit.Mbit}
	states := make([]nodestate.State, columns*rows)
	ids := rand.New(rand.NewPCG(1, 1)).Perm(len(states))
	for a := range states {
		addr := netip.AddrFrom4([4]byte{10, 77, byte(a / 250), byte(a%250 + 1)})
		s := nodestate.State{ID: nodestate.ID(ids[a] + 1), Name: fmt.Sprint("n", a), Addresses: []netip.Prefix{netip.PrefixFrom(addr, 16)}}
		for b := range states {
			if dx, dy := a%columns-b%columns, a/columns-b/columns; a != b && dx*dx <= 1 && dy*dy <= 1 {
				s.Links = append(s.Links, nodestate.Link{Peer: nodestate.ID(ids[b] + 1), Kind: nodestate.Radio, Rate: rates[(a+b)%len(rates)], Delivery: 1})
			}
		}
		slices.SortFunc(s.Links, func(a, b nodestate.Link) int { return a.Neighbor().Compare(b.Neighbor()) })
		states[a] = s
	}
	return states
}
