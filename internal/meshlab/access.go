package meshlab

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
)

func registerAccess(set *pflag.FlagSet, text *string) {
	set.StringVar(text, "access", string(config.AccessTDMA), "how the daemons share the channel: `tdma|csma|scr|cells`")
}

func parseAccess(text string) (config.Access, error) {
	switch access := config.Access(strings.ToLower(text)); access {
	case config.AccessTDMA, config.AccessCSMA, config.AccessSCR, config.AccessCells:
		return access, nil
	default:
		return "", fmt.Errorf("--access must be tdma, csma, scr or cells, not %q", text)
	}
}

// setAccess gives the nodes' radios an access method, and the nodes what that needs.
func setAccess(nodes []*lab.Node, t lab.Topology, access config.Access) {
	for i, n := range nodes {
		n.Interfaces[0].Access = string(access)
		if access == config.AccessCells {
			n.Position = &t.Positions[i]
		}
	}
}
