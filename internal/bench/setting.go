package bench

import (
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/pkg/unit"
)

// A setting is a network. Cases that have the same one share its bring-up.
type setting struct {
	// topology is as lab.ParseTopology reads it. If it is empty there is no network.
	topology string
	// rate is the radio's. If it is zero, cables join the nodes that are in range.
	rate unit.Rate
	// spare gives one node a further cable, which leads to no other node.
	spare bool
}

var (
	slowLine  = &setting{topology: "line:6", rate: 6 * unit.Mbit}
	fastLine  = &setting{topology: "line:6", rate: 54 * unit.Mbit}
	diamond   = &setting{topology: "0,0 90,50 90,-50 180,0", rate: 6 * unit.Mbit}
	wiredPair = &setting{topology: "line:2"}
	wiredLine = &setting{topology: "line:3"}
	wiredGrid = &setting{topology: "grid:10x10"}
	junkRadio = &setting{topology: "line:5", rate: 6 * unit.Mbit, spare: true}
	junkWired = &setting{topology: "line:5", spare: true}
	inProcess = &setting{}
)

// build makes the setting's nodes and links, with nothing running on them.
func (t *trial) build(s *setting, prefix string) (err error) {
	if t.topology, err = lab.ParseTopology(s.topology); err != nil {
		return err
	}
	if s.rate == 0 {
		return t.buildWired(prefix)
	}
	t.topology.Radio.Rate = s.rate
	network, err := lab.NewNetworkOn(t.options.Medium, prefix, t.topology)
	if err != nil {
		return err
	}
	t.medium, t.nodes, t.links = network.Medium, network.Nodes, network.Links
	return nil
}

func (t *trial) buildWired(prefix string) error {
	places, reach := t.topology.Positions, t.topology.Radio.WithDefaults().Range
	nodes := lab.NodesOf(prefix, len(places))
	if err := lab.CreateNodes(nodes); err != nil {
		return err
	}
	t.nodes = nodes
	for i, p := range places {
		for j, q := range places[:i] {
			if !p.Within(reach, q) {
				continue
			}
			link, err := lab.Cable(nodes[j], nodes[i])
			if err != nil {
				return err
			}
			t.links = append(t.links, link)
		}
	}
	return nil
}
