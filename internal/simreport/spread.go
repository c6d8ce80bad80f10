package simreport

import (
	"math"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
)

// spread finds places for a graph that has none, so that distances on the map
// are close to those in hops (stress majorization). gonum's layouts walk maps,
// and would draw one seed differently each time.
func spread(places []chart.Place, links []scenario.Pair) {
	const work, leastRounds, mostRounds = 100e6, 3, 500
	n, goldenAngle := float64(len(places)), math.Pi*(3-math.Sqrt(5))
	near := make([][]int, len(places))
	for _, l := range links {
		a, b := int(l[0]-1), int(l[1]-1)
		near[a], near[b] = append(near[a], b), append(near[b], a)
	}
	// The start is each node's distance from two far corners, with a nudge to part twins.
	first := hopsFrom(near, farthest(hopsFrom(near, 0)))
	second := hopsFrom(near, farthest(first))
	for i := range places {
		sin, cos := math.Sincos(float64(i) * goldenAngle)
		places[i].Point = chart.Point{X: (first[i]-second[i])/2 + cos/2, Y: sin}
	}
	for range int(min(max(work/(n*n), leastRounds), mostRounds)) {
		for i := range places {
			places[i].Point = relax(places, i, hopsFrom(near, i))
		}
	}
}

// relax returns the mean of the places that each other node would give node i.
func relax(places []chart.Place, i int, hops []float64) chart.Point {
	var x, y, weights float64
	for j, other := range places {
		dx, dy := places[i].X-other.X, places[i].Y-other.Y
		if j != i {
			weight, stretch := 1/(hops[j]*hops[j]), hops[j]/max(math.Sqrt(dx*dx+dy*dy), 1e-9)
			x, y, weights = x+weight*(other.X+stretch*dx), y+weight*(other.Y+stretch*dy), weights+weight
		}
	}
	return chart.Point{X: x / weights, Y: y / weights}
}

// hopsFrom puts what cannot be reached at the square root of the number of nodes.
func hopsFrom(near [][]int, start int) []float64 {
	hops := make([]float64, len(near))
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, next := range near[queue[0]] {
			if next != start && hops[next] == 0 {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	for i := range hops {
		if i != start && hops[i] == 0 {
			hops[i] = math.Sqrt(float64(len(near)))
		}
	}
	return hops
}

func farthest(hops []float64) (index int) {
	for i := range hops {
		if hops[i] > hops[index] {
			index = i
		}
	}
	return index
}
