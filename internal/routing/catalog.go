package routing

import (
	"bytes"
	"hash/crc32"
	"maps"
	"math"
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

const (
	baseMetrics = len(qosroute.Mix{})
	// mixIDs is how many IDs are left for mixes.
	mixIDs = math.MaxUint8 + 1 - baseMetrics
)

// A catalog gives an ID to each metric that some node uses. It follows from
// the states alone, so a relay knows a mix that only the source configured.
type catalog map[qosroute.Mix]qosroute.MetricID

// newCatalog numbers airtime and the metrics that the states list. A mix gets
// the ID that it hashes to or the next free one, so it keeps its ID when others
// come and go, unless they collide. Mixes beyond the last ID are left out.
func newCatalog(states []*nodestate.State) catalog {
	c := catalog{qosroute.Pure(qosroute.Airtime): qosroute.Airtime}
	mixes := map[qosroute.Mix]bool{}
	for _, s := range states {
		for _, m := range s.Metrics {
			if id := qosroute.MetricID(slices.Index(m[:], math.MaxUint8)); m == qosroute.Pure(id) {
				c[m] = id
			} else {
				mixes[m] = true
			}
		}
	}
	sorted := slices.SortedFunc(maps.Keys(mixes), func(a, b qosroute.Mix) int { return bytes.Compare(a[:], b[:]) })
	var taken [mixIDs]bool
	for _, m := range sorted[:min(len(sorted), mixIDs)] {
		i := int(crc32.ChecksumIEEE(m[:]) % uint32(mixIDs))
		for taken[i] {
			i = (i + 1) % mixIDs
		}
		taken[i], c[m] = true, qosroute.MetricID(baseMetrics+i)
	}
	return c
}
