package config

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/meshd/meshd/pkg/qosroute"
)

const maxWeight = 1e6

var mixName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,31}$`)

// readMixes reads [metrics]. A mix with a mistake is kept, as zero, so that the
// rules that name it are not blamed as well.
func readMixes(root *table) map[string]qosroute.Mix {
	t := root.sub("metrics")
	if t == nil {
		return nil
	}
	t.open = true
	mixes := map[string]qosroute.Mix{}
	for _, name := range slices.Sorted(maps.Keys(t.values)) {
		mixes[strings.ToLower(name)] = readMix(t, name)
	}
	return mixes
}

func readMix(metrics *table, name string) qosroute.Mix {
	if _, isTable := metrics.values[name].(map[string]any); !isTable {
		metrics.errorf(name, "is not a mix; write weights as in %s = { delay = 3, reliability = 1 }, or move a key of the node above [metrics]", name)
		return qosroute.Mix{}
	}
	before := len(metrics.doc.errors)
	if slices.Contains(qosroute.Names(), name) || !mixName.MatchString(name) {
		metrics.errorf(name, "cannot name a mix; choose up to 32 lower-case letters, digits, - and _ that start with a letter and name no built-in metric")
	}
	t := metrics.sub(name)
	weights := map[string]float64{}
	for _, base := range qosroute.Names() {
		if w := 0.0; field(t, base, &w, number(0, maxWeight)) {
			weights[base] = w
		}
	}
	mix, err := qosroute.NewMix(weights)
	if err != nil && len(metrics.doc.errors) == before && len(weights) == len(t.values) {
		metrics.errorf(name, "has no weight; %v", err)
	}
	return mix
}

// metricName reads the name of a base metric or of one of mixes.
func metricName(mixes map[string]qosroute.Mix) reader[string] {
	read := choice(slices.Concat(qosroute.Names(), slices.Sorted(maps.Keys(mixes)))...)
	return func(raw any) (string, error) {
		if _, isTable := raw.(map[string]any); isTable {
			return "", fmt.Errorf("must be a name, not %s; define the mix under [metrics] and name it here", describe(raw))
		}
		return read(raw)
	}
}
