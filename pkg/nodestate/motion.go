package nodestate

import (
	"math"
	"time"
)

// A Position is a place on a plane or on the Earth. Height is left out.
type Position struct {
	// Geographic says that X and Y are degrees of longitude and latitude.
	// Otherwise they are metres east and north of an origin that the mesh shares.
	Geographic bool
	X, Y       float64
}

// A Vector is a displacement in metres, or a velocity in metres a second.
type Vector struct{ East, North float64 }

// Len returns the distance or the speed.
func (v Vector) Len() float64 { return math.Hypot(v.East, v.North) }

// A Fix is where a node is and how it moves.
type Fix struct {
	Position Position
	Velocity Vector
}

const (
	// A degree of latitude, on a sphere of the Earth's mean radius.
	metresPerDegree = 111195
	// reckoningLimit is how long a course is assumed to be kept.
	reckoningLimit = time.Minute
)

// To returns the way from p to q, and false if only one of them is geographic.
// It treats the Earth as flat, which is exact enough within radio range.
func (p Position) To(q Position) (Vector, bool) {
	if p.Geographic != q.Geographic {
		return Vector{}, false
	}
	if !p.Geographic {
		return Vector{q.X - p.X, q.Y - p.Y}, true
	}
	return Vector{math.Remainder(q.X-p.X, 360) * metresPerLongitude((p.Y+q.Y)/2), (q.Y - p.Y) * metresPerDegree}, true
}

func metresPerLongitude(latitude float64) float64 {
	return max(metresPerDegree*math.Cos(latitude*math.Pi/180), 1)
}

// After extrapolates the fix. A course is followed for a minute at most; after
// that the node counts as standing where the course took it.
func (f Fix) After(d time.Duration) Fix {
	seconds := min(d, reckoningLimit).Seconds()
	east, north := f.Velocity.East*seconds, f.Velocity.North*seconds
	if p := &f.Position; p.Geographic {
		p.X = math.Remainder(p.X+east/metresPerLongitude(p.Y), 360)
		p.Y = min(max(p.Y+north/metresPerDegree, -90), 90)
	} else {
		p.X = min(max(p.X+east, -maxCoordinate), maxCoordinate)
		p.Y = min(max(p.Y+north, -maxCoordinate), maxCoordinate)
	}
	if d > reckoningLimit {
		f.Velocity = Vector{}
	}
	return f
}
