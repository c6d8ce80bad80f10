package scenario

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/radio"
)

// FaultKind is what goes wrong.
type FaultKind string

// The kinds of fault.
const (
	Kill      FaultKind = "kill"      // meshd ends on the Nodes without a word; their radios still acknowledge
	Restart   FaultKind = "restart"   // meshd starts anew on the Nodes
	Move      FaultKind = "move"      // one node is carried To a place at once
	Cut       FaultKind = "cut"       // nothing passes between two Nodes, by radio or cable
	Loss      FaultKind = "loss"      // a share of the radio frames between two Nodes is lost
	Partition FaultKind = "partition" // nothing passes between the Nodes and all others
)

// A Fault is something that happens At a time, and is undone after For unless that is zero.
type Fault struct {
	Kind    FaultKind
	At, For time.Duration
	Nodes   []Number
	To      radio.Position
	// Loss is the chance that one transmission is lost, in either direction.
	Loss float64
}

func (l *Live) planFaults() {
	for i := range l.Scenario.Faults {
		f := &l.Scenario.Faults[i]
		l.After(f.At, func() {
			if undo := l.strike(f); f.For > 0 {
				l.After(f.For, undo)
			}
		})
	}
}

func (l *Live) strike(f *Fault) (undo func()) {
	switch f.Kind {
	case Kill:
		for _, n := range f.Nodes {
			b := &l.bodies[n.index()]
			b.kills = append(b.kills, f)
			l.Host(n).Kill()
		}
		return func() {
			for _, n := range f.Nodes {
				l.revive(n, f)
			}
		}
	case Restart:
		for _, n := range f.Nodes {
			l.restart(n)
		}
		return func() {}
	case Move:
		from := l.Position(f.Nodes[0])
		l.Move(f.Nodes[0], f.To)
		return func() { l.Move(f.Nodes[0], from) }
	}
	l.setActive(f, append(l.active, f))
	return func() { l.setActive(f, slices.DeleteFunc(l.active, func(g *Fault) bool { return g == f })) }
}

// revive ends a kill, and starts meshd unless another is in force.
func (l *Live) revive(n Number, kill *Fault) {
	b := &l.bodies[n.index()]
	b.kills = slices.DeleteFunc(b.kills, func(f *Fault) bool { return f == kill })
	if len(b.kills) == 0 && l.Host(n).Node == nil {
		l.restart(n)
	}
}

// restart also ends the kills that are in force.
func (l *Live) restart(n Number) {
	l.bodies[n.index()].kills = nil
	l.Host(n).Start()
	l.feed(n)
}

// setActive derives the links from all active faults, so that faults may overlap.
func (l *Live) setActive(changed *Fault, active []*Fault) {
	l.active = active
	if changed.Kind == Loss {
		l.setLoss(Pair(changed.Nodes).sorted())
		return
	}
	l.Air.SetBarrier(l.blocks)
	for i, c := range l.cables {
		cut := l.severed(l.Scenario.Cables[i].Between.sorted())
		c.Cut = [2]bool{cut, cut}
	}
}

// severed takes a sorted pair.
func (l *Live) severed(p Pair) bool {
	return slices.ContainsFunc(l.active, func(f *Fault) bool {
		return f.Kind == Cut && Pair(f.Nodes).sorted() == p ||
			f.Kind == Partition && slices.Contains(f.Nodes, p[0]) != slices.Contains(f.Nodes, p[1])
	})
}

func (l *Live) setLoss(p Pair) {
	passes := 1.0
	for _, f := range l.active {
		if f.Kind == Loss && Pair(f.Nodes).sorted() == p {
			passes *= 1 - f.Loss
		}
	}
	for _, a := range l.bodies[p[0].index()].stations {
		for _, b := range l.bodies[p[1].index()].stations {
			l.Air.SetLoss(a, b, 1-passes)
			l.Air.SetLoss(b, a, 1-passes)
		}
	}
}
