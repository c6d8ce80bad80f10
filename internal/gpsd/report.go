package gpsd

import (
	"encoding/json"
	"math"

	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	mode2D = 2
	// standing is the speed, in metres a second, below which motion is taken for
	// a receiver's noise. Routing trusts the links of a moving node less.
	standing = 0.5
)

// A report is gpsd's TPV object: time, position and velocity.
type report struct {
	Class  string   `json:"class"`
	Device string   `json:"device"`
	Time   string   `json:"time"`
	Mode   int      `json:"mode"`
	Lat    *float64 `json:"lat"`
	Lon    *float64 `json:"lon"`
	// Speed is in metres a second, and Track in degrees clockwise from north.
	Speed *float64 `json:"speed"`
	Track *float64 `json:"track"`
}

func parseReport(line []byte) (report, bool) {
	var r report
	err := json.Unmarshal(line, &r)
	return r, err == nil && r.Class == "TPV"
}

// completedBy keeps the course from an earlier report of the same moment. gpsd
// may report after each sentence of a receiver, and not all have a course.
func (r report) completedBy(earlier report) report {
	if r.Speed == nil && r.Time != "" && r.Time == earlier.Time && r.Device == earlier.Device {
		r.Speed, r.Track = earlier.Speed, earlier.Track
	}
	return r
}

// fix returns nil unless the report has a position that a node can have.
func (r report) fix() *nodestate.Fix {
	if r.Mode < mode2D || r.Lat == nil || r.Lon == nil {
		return nil
	}
	fix := &nodestate.Fix{Position: nodestate.Position{Geographic: true, X: *r.Lon, Y: *r.Lat}}
	if r.Speed != nil && r.Track != nil && *r.Speed >= standing {
		east, north := math.Sincos(*r.Track * math.Pi / 180)
		fix.Velocity = nodestate.Vector{East: east * *r.Speed, North: north * *r.Speed}
	}
	if _, err := (nodestate.Readings{Fix: fix}).Rounded(); err != nil {
		return nil
	}
	return fix
}
