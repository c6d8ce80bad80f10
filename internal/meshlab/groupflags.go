package meshlab

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
)

// leastGroupDuration leaves some packets to count once the joins have had their time.
const leastGroupDuration = joinAfter + joinAllowance + time.Second

// A groupScenario is a stream from one node to several.
type groupScenario struct {
	// pairs has the sender and each member. It is empty if there is no group.
	pairs    []pair
	mode     config.Multicast
	reserved bool
}

type groupFlags struct {
	nodes, mode string
	reserved    bool
}

func (f *groupFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.nodes, "group", "", "a G.711 stream from a node to a multicast group of others: `SENDER,MEMBER,...`")
	set.BoolVar(&f.reserved, "reserve-group", false, "reserve the stream of --group; implies --only meshd")
	registerMulticast(set, &f.mode)
}

func registerMulticast(set *pflag.FlagSet, text *string) {
	set.StringVar(text, "multicast", string(config.MulticastTree), "how the daemons carry groups: `tree|mesh`")
}

func parseMulticast(text string) (config.Multicast, error) {
	if mode := config.Multicast(strings.ToLower(text)); mode == config.MulticastTree || mode == config.MulticastMesh {
		return mode, nil
	}
	return "", fmt.Errorf("--multicast must be tree or mesh, not %q", text)
}

func setMulticast(nodes []*lab.Node, mode config.Multicast) {
	for _, n := range nodes {
		n.Multicast = mode
	}
}

func (f *groupFlags) parse(t lab.Topology, duration time.Duration) (g groupScenario, err error) {
	if g.mode, err = parseMulticast(f.mode); err != nil {
		return g, err
	}
	fields := strings.Split(f.nodes, ",")
	switch g.reserved = f.reserved; {
	case f.nodes == "" && f.reserved:
		return g, errors.New("--reserve-group needs a group: add one, such as --group 1,3,5")
	case f.nodes == "":
		return g, nil
	case len(fields) < 2:
		return g, fmt.Errorf("--group %q: name a sender and its members, as in 1,3,5", f.nodes)
	case duration < leastGroupDuration:
		return g, fmt.Errorf("--group needs a --duration of %s or more", leastGroupDuration)
	}
	for _, member := range fields[1:] {
		p, err := parsePair([]string{fields[0], member}, t)
		if err == nil && slices.Contains(g.pairs, p) {
			err = fmt.Errorf("n%d is named twice", p.to)
		}
		if err != nil {
			return g, fmt.Errorf("--group %q: %w", f.nodes, err)
		}
		g.pairs = append(g.pairs, p)
	}
	return g, nil
}
