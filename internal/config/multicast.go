package config

import (
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

// Multicast is how the packets of groups find their members.
type Multicast string

// The ways to carry groups.
const (
	MulticastTree Multicast = "tree" // lists of members, split along the routes
	MulticastMesh Multicast = "mesh" // meshes that form where there is interest
)

func readMulticast(t *strict.Table, c *Config) {
	strict.Field(t, "multicast", &c.Multicast, strict.Choice(MulticastTree, MulticastMesh))
	strict.Field(t, "multicast_route", &c.MulticastRoute, strict.Boolean)
	strict.Field(t, "multicast_rate", &c.MulticastRate, strict.TextOrNumber(unit.ParseRate))
	strict.Field(t, "broadcast_rate", &c.BroadcastRate, strict.TextOrNumber(unit.ParseRate))
}
