package scenario

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

const (
	slotSamplePeriod = 250 * time.Millisecond
	trackPeriod      = time.Second
)

// A meter measures the nodes from time zero to the end.
type meter struct {
	live  *Live
	nodes []nodeMeter
	over  bool
}

type nodeMeter struct {
	// sent and usage are the counters at time zero.
	sent  sim.Sent
	usage radio.Usage
	slots map[api.SlotState]int
	frame []api.SlotState
	track []radio.Position
}

func (m *meter) start(l *Live, r *Result) {
	m.live = l
	for i, h := range l.Hosts {
		at := l.bodies[i].at
		m.nodes = append(m.nodes, nodeMeter{sent: h.Sent, usage: l.usage(i), slots: map[api.SlotState]int{}, track: []radio.Position{at}})
		r.Nodes = append(r.Nodes, NodeResult{Name: h.Config.Name, X: at.X, Y: at.Y})
	}
	r.Links = l.Links()
	l.Every(slotSamplePeriod, m.sampleSlots)
	l.Every(trackPeriod, m.samplePlaces)
}

// Links returns the pairs of nodes that can exchange frames now, sorted.
func (l *Live) Links() []Pair {
	links := []Pair{}
	for id, a := range l.antennas {
		for _, n := range l.Air.Neighbors(radio.StationID(id)) {
			if b := l.antennas[n.ID]; n.Usable && a.node < b.node {
				links = append(links, Pair{a.node, b.node})
			}
		}
	}
	for _, c := range l.Scenario.Cables {
		if p := c.Between.sorted(); !l.severed(p) {
			links = append(links, p)
		}
	}
	slices.SortFunc(links, func(a, b Pair) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	return slices.Compact(links)
}

func (l *Live) usage(host int) (sum radio.Usage) {
	for _, id := range l.bodies[host].stations {
		u := l.Air.Usage(id)
		sum.Airtime, sum.Retries = sum.Airtime+u.Airtime, sum.Retries+u.Retries
	}
	return sum
}

func (m *meter) sampleSlots() {
	for i, h := range m.live.Hosts {
		n := &m.nodes[i]
		if n.frame = n.frame[:0]; h.Node == nil || m.over {
			continue
		}
		for j, frame := range h.Node.Slots() {
			for _, slot := range frame.Slots {
				if n.slots[slot.State]++; j == 0 {
					n.frame = append(n.frame, slot.State)
				}
			}
		}
	}
}

func (m *meter) samplePlaces() {
	for i := range m.nodes {
		if n, at := &m.nodes[i], m.live.bodies[i].at; at != n.track[len(n.track)-1] {
			n.track = append(n.track, at)
		}
	}
}

func (m *meter) finish(r *Result) {
	m.over = true
	for i, h := range m.live.Hosts {
		n, out, usage := &m.nodes[i], &r.Nodes[i], m.live.usage(i)
		out.Frames, out.Bytes, out.ControlBytes = h.Sent.Frames-n.sent.Frames, h.Sent.Bytes-n.sent.Bytes, h.Sent.ControlBytes-n.sent.ControlBytes
		out.Airtime, out.Retries = float64(usage.Airtime-n.usage.Airtime)/float64(r.Duration), usage.Retries-n.usage.Retries
		out.SlotUse, out.Frame, out.Track = shares(n.slots), n.frame, n.track
		if h.Node != nil {
			out.Drops = h.Node.Status(h.Now()).Drops
			maps.DeleteFunc(out.Drops, func(_ string, count uint64) bool { return count == 0 })
		}
	}
}

func shares(counts map[api.SlotState]int) map[api.SlotState]float64 {
	total, out := 0, map[api.SlotState]float64{}
	for _, n := range counts {
		total += n
	}
	for state, n := range counts {
		out[state] = float64(n) / float64(total)
	}
	return out
}
