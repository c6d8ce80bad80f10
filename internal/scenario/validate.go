package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// maxNodes and maxFlows are far beyond what finishes in a day, and within
	// the addresses and ports that a run hands out.
	maxNodes    = 20_000
	maxFlows    = 8000
	maxDuration = 24 * time.Hour
	maxDriftPPM = 1000
	maxSpeed    = 1000
	// maxInterfaces is meshd's own limit.
	maxInterfaces = 64
)

// A part is a table of the file. Its index counts from 0 in an array of tables.
type part struct {
	name  string
	index int
}

// A problem says what is wrong with a key of a part, and after a semicolon the fix.
type problem struct {
	part
	key, text string
}

// A checker finds the problems of a scenario, in terms of its file, so that Load
// can put a line to each.
type checker struct {
	*Scenario
	at       part
	problems []problem
}

// Validate reports what keeps the scenario from running.
func (s *Scenario) Validate() error {
	var errs []error
	for _, p := range s.check() {
		where := strings.TrimPrefix(p.name+"."+p.key, ".")
		if slices.Contains([]string{"node", "cable", "traffic", "fault"}, p.name) {
			where = fmt.Sprintf("%s %d: %s", p.name, p.index+1, p.key)
		}
		errs = append(errs, fmt.Errorf("%s: %s", where, p.text))
	}
	return errors.Join(errs...)
}

func (s *Scenario) check() []problem {
	c := &checker{Scenario: s}
	c.need(s.Duration > 0 && s.Duration <= maxDuration, "duration", "%v is out of range; write a time of up to a day, such as \"20s\"", s.Duration)
	if !c.need(len(s.Nodes) >= 2 && len(s.Nodes) <= maxNodes, "topology",
		"a mesh has 2 to %d nodes, not %d; add a line such as topology = \"line:6\", or [[node]] tables", maxNodes, len(s.Nodes)) {
		return c.problems
	}
	for _, p := range s.Links {
		c.pair("topology", p[:])
	}
	c.checkSpace()
	c.checkNodes()
	c.checkFlows()
	for i, f := range s.Faults {
		c.at = part{"fault", i}
		c.checkFault(f)
	}
	return c.problems
}

// need returns ok, and records a problem unless it holds.
func (c *checker) need(ok bool, key, format string, args ...any) bool {
	if !ok {
		c.problems = append(c.problems, problem{c.at, key, fmt.Sprintf(format, args...)})
	}
	return ok
}

func (c *checker) node(key string, n Number) bool {
	return c.need(n >= 1 && int(n) <= len(c.Nodes), key, "there is no node %d; write 1 to %d, or a node's name", n, len(c.Nodes))
}

func (c *checker) pair(key string, nodes []Number) bool {
	return c.need(len(nodes) == 2 && nodes[0] != nodes[1], key, "needs two different nodes; write them as in [1, 2]") &&
		c.node(key, nodes[0]) && c.node(key, nodes[1])
}

func (c *checker) checkSpace() {
	a, m, listed := c.Area, c.Mobility, c.Links != nil
	if !listed && (c.scatters() || m.Model != "" || a.Wrap) {
		c.need(a.Width > 0 && a.Height > 0, "area", "random places and movement need a size; add [area] with lines such as width = 500 and height = 500")
	}
	if outside := slices.IndexFunc(c.Nodes, func(n Node) bool { return n.At != nil && !a.holds(*n.At) }); a.Wrap && !listed && outside >= 0 {
		c.at = part{name: "area"}
		c.need(false, "wrap", "%s stands outside the area, whose edges are joined; enlarge the area, or move the node", c.nameOf(Number(outside+1)))
	}
	c.at = part{name: "radio"}
	err := c.Radio.Validate()
	c.need(err == nil, "rate", "%v", err)
	c.need(!listed || c.Radio.PathLoss == nil, "model", "the topology file says who hears whom; remove this line")
	if c.at = (part{name: "mobility"}); m.Model == "" {
		return
	}
	c.need(m.Model == Waypoint || m.Model == Torus, "model", "%q is not known; write waypoint or torus", m.Model)
	c.need(!listed, "model", "the topology file fixes the links; remove [mobility], or place the nodes")
	c.need(m.Model != Torus || a.Wrap, "model", "needs an area whose edges are joined; write wrap = true under [area]")
	c.need(m.Model != Torus || m.Pause == 0, "pause", "nodes on a torus never stop; remove this line")
	c.need(m.MinSpeed >= 0 && m.MinSpeed <= m.MaxSpeed && m.MaxSpeed <= maxSpeed, "speed", "is out of order or range; write metres a second as in 5 or [1, 10]")
}

func (c *checker) checkNodes() {
	cables := make([]int, len(c.Nodes))
	for i, cable := range c.Cables {
		c.at = part{"cable", i}
		c.need(cable.Rate > 0, "rate", "is zero; write a rate such as \"100Mbit\"")
		if c.pair("between", cable.Between[:]) {
			cables[cable.Between[0].index()]++
			cables[cable.Between[1].index()]++
		}
	}
	named := map[string]int{}
	for i, n := range c.Nodes {
		c.at = part{"node", i}
		name, interfaces := c.nameOf(Number(i+1)), n.config().Interfaces
		c.need(named[name] == 0, "name", "%q is also the name of node %d; give each its own", name, named[name])
		named[name] = i + 1
		c.need(!n.Wired || cables[i] > 0, "radio", "%s has no radio and no cable; add a [[cable]], or remove this line", name)
		c.need(n.Wired || len(interfaces) > 0, "meshd", "%s has no interface; give it one", name)
		c.need(len(interfaces)+cables[i] <= maxInterfaces, "meshd", "%s has over %d radios and cables; remove some", name, maxInterfaces)
	}
}

func (c *checker) checkFault(f Fault) {
	c.need(f.At >= 0 && f.At < c.Duration, "at", "%v is not within the run's %v; write an earlier time, or raise duration", f.At, c.Duration)
	switch f.Kind {
	case Cut, Loss:
		if c.pair("nodes", f.Nodes) && f.Kind == Loss {
			wired := slices.ContainsFunc(f.Nodes, func(n Number) bool { return c.Nodes[n.index()].Wired })
			c.need(!wired, "nodes", "only radios lose frames, and one of these nodes has none; write kind = \"cut\" for a cable")
		}
		c.need(f.Loss >= 0 && f.Loss <= 1, "loss", "%v is no share; write 0 to 1", f.Loss)
		return
	case Move:
		c.need(len(f.Nodes) <= 1, "nodes", "one node moves at a time; give each a [[fault]] of its own")
		c.need(c.Links == nil, "kind", "the topology file fixes the links; use cut or partition")
	case Restart:
		c.need(f.For == 0, "for", "a restart takes no time; write kind = \"kill\" to keep the node down")
	case Kill, Partition:
	default:
		c.need(false, "kind", "%q is not known; write kill, restart, move, cut, loss or partition", f.Kind)
	}
	c.need(len(f.Nodes) > 0, "nodes", "is empty; name a node, as in nodes = [3]")
	for _, n := range f.Nodes {
		c.node("nodes", n)
	}
}
