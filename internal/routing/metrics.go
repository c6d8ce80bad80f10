package routing

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// A metricSet has a bit for each base metric.
type metricSet uint8

const everyMetric metricSet = math.MaxUint8

func setOf(ids ...qosroute.MetricID) (set metricSet) {
	for _, id := range ids {
		set |= 1 << id
	}
	return set
}

// weighed returns the base metrics that count in some table.
func weighed(metrics catalog) (set metricSet) {
	for mix := range metrics {
		for id, w := range mix {
			if w > 0 {
				set |= setOf(qosroute.MetricID(id))
			}
		}
	}
	return set
}

// mixNames holds the mixes that this node has configured. It never changes.
type mixNames map[string]qosroute.Mix

// resolve takes a base metric's name, a mix's, or "" for the default.
func (m mixNames) resolve(name string) (qosroute.Mix, error) {
	if mix, ok := m[name]; ok {
		return mix, nil
	}
	id, err := qosroute.ParseMetric(cmp.Or(name, defaultMetric))
	if err != nil {
		known := append(qosroute.Names(), slices.Sorted(maps.Keys(m))...)
		return qosroute.Mix{}, fmt.Errorf("unknown metric %q; the metrics are %s", name, strings.Join(known, ", "))
	}
	return qosroute.Pure(id), nil
}

const defaultMetric = "airtime"

// SetMetrics defines this node's mixes by name, and says by which metrics,
// base or mixed, it sends packets. Every node then computes those tables, and
// [View.Metric] gives their IDs. On an error nothing changes.
func (r *Router) SetMetrics(now unit.Instant, use []string, mixes map[string]qosroute.Mix) error {
	names := mixNames(maps.Clone(mixes))
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if _, err := qosroute.ParseMetric(name); err == nil || name == "" {
			return fmt.Errorf("a mix cannot be called %q; choose a name that no base metric has", name)
		}
		if names[name] == (qosroute.Mix{}) {
			return fmt.Errorf("the mix %q has no weights", name)
		}
	}
	var used []qosroute.Mix
	for _, name := range use {
		mix, err := names.resolve(name)
		if err != nil {
			return err
		}
		if mix != qosroute.Pure(qosroute.Airtime) && !slices.Contains(used, mix) {
			used = append(used, mix)
		}
	}
	if len(used) > nodestate.MaxMetrics {
		return fmt.Errorf("%d metrics are in use; one node can use %d besides the default", len(used), nodestate.MaxMetrics)
	}
	r.mixes = names
	if !slices.Equal(used, r.own.want.Metrics) {
		r.own.want.Metrics = used
		r.announce(now)
	}
	r.route(now, r.table.Survey(now))
	r.review(now)
	return nil
}

// describeMix names a base metric, or spells a mix out.
func describeMix(mix qosroute.Mix) string {
	var terms []string
	for id, name := range qosroute.Names() {
		if mix == qosroute.Pure(qosroute.MetricID(id)) {
			return name
		}
		if mix[id] > 0 {
			terms = append(terms, fmt.Sprintf("%s*%.2g", name, float64(mix[id])/math.MaxUint8))
		}
	}
	return strings.Join(terms, "+")
}
