package config

// Unicast is how the host's best effort for one node finds its way.
type Unicast string

// The ways to route it.
const (
	UnicastTables Unicast = "tables" // by the tables that node states give
	UnicastMesh   Unicast = "mesh"   // by an interest-driven mesh for each destination in use
)
