package qosroute

import (
	"bytes"
	"hash/crc32"
	"maps"
	"math"
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
)

// mixIDs is how many IDs are left for mixes.
const mixIDs = math.MaxUint8 + 1 - baseMetrics

// A Catalog gives an ID to each metric that some node uses. It follows from
// the states alone, so a relay knows a mix that only the source configured.
type Catalog map[Mix]MetricID

// NewCatalog numbers airtime and the metrics that the states list. A mix gets
// the ID that it hashes to or the next free one, so it keeps its ID when others
// come and go, unless they collide. Mixes beyond the last ID are left out.
func NewCatalog(states []*nodestate.State) Catalog {
	c := Catalog{Pure(Airtime): Airtime}
	mixes := map[Mix]bool{}
	for _, s := range states {
		for _, m := range s.Metrics {
			if id := MetricID(slices.Index(m[:], math.MaxUint8)); m == Pure(id) {
				c[m] = id
			} else {
				mixes[m] = true
			}
		}
	}
	sorted := slices.SortedFunc(maps.Keys(mixes), func(a, b Mix) int { return bytes.Compare(a[:], b[:]) })
	var taken [mixIDs]bool
	for _, m := range sorted[:min(len(sorted), mixIDs)] {
		i := int(crc32.ChecksumIEEE(m[:]) % uint32(mixIDs))
		for taken[i] {
			i = (i + 1) % mixIDs
		}
		taken[i], c[m] = true, MetricID(baseMetrics+i)
	}
	return c
}
