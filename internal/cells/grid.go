package cells

import (
	"math"

	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	// reach is how many hops, or radio ranges, apart two senders can conflict. With
	// acknowledgements they do as soon as their receivers hear each other.
	reach = 3
	// hold is how far, in radii, a radio may stray from its cell's centre and stay
	// a member.
	hold = 1.25
	// side is the least side of a block, in cells, that keeps the members of two
	// cells of one number out of each other's reach. A range is two radii, so
	// side × √3 − 2 × hold must exceed 2 × reach.
	side    = 5
	numbers = side * side

	sqrt3 = 1.7320508075688772
)

// point is a place on the plane, in cell radii.
type point struct{ x, y float64 }

// A sheet is a flat map of the Earth that is true at one whole degree of latitude.
// A single map would shear the cells far from its meridian.
type sheet float64

func sheetAt(p nodestate.Position) sheet { return sheet(math.Round(p.Y)) }

// project flattens a position. One in metres is the same on every sheet.
func (s sheet) project(p nodestate.Position, radius float64) point {
	const metresPerDegree = 111195
	if p.Geographic {
		p.X *= metresPerDegree * math.Cos(float64(s)*math.Pi/180)
		p.Y *= metresPerDegree
	}
	return point{p.X / radius, p.Y / radius}
}

// hexagon is a cell in axial coordinates: q runs east and r north-north-east.
type hexagon struct{ q, r int }

func (h hexagon) distance(p point) float64 {
	return math.Hypot(p.x-sqrt3*(float64(h.q)+float64(h.r)/2), p.y-1.5*float64(h.r))
}

// hexagonAt returns the cell whose centre is nearest. That is one of the four
// around the point.
func hexagonAt(p point) hexagon {
	r := p.y / 1.5
	low := hexagon{int(math.Floor(p.x/sqrt3 - r/2)), int(math.Floor(r))}
	best := low
	for _, h := range [...]hexagon{{low.q + 1, low.r}, {low.q, low.r + 1}, {low.q + 1, low.r + 1}} {
		if h.distance(p) < best.distance(p) {
			best = h
		}
	}
	return best
}

// A label names a cell among those of nine blocks, which is further than a seat
// travels. The labels from unplaced on are for radios that have no position.
type label uint8

const (
	labelSide       = 3 * side
	unplaced  label = labelSide * labelSide
)

func (h hexagon) label() label {
	wrap := func(n int) int { return (n%labelSide + labelSide) % labelSide }
	return label(wrap(h.r)*labelSide + wrap(h.q))
}

// number returns the cell's place in its block, from 0.
func (l label) number() uint64 {
	if l >= unplaced {
		return uint64(l-unplaced) % numbers
	}
	return uint64(l/labelSide%side*side + l%side)
}
