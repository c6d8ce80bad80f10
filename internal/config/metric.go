package config

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/qosroute"
)

const maxWeight = 1e6

var mixName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,31}$`)

// readMixes reads [metrics]. A mix with a mistake is kept, as zero, so that the
// rules that name it are not blamed as well.
func readMixes(root *strict.Table) map[string]qosroute.Mix {
	t := root.Sub("metrics")
	if t == nil {
		return nil
	}
	t.Open()
	mixes := map[string]qosroute.Mix{}
	for _, name := range t.Keys() {
		mixes[strings.ToLower(name)] = readMix(t, name)
	}
	return mixes
}

func readMix(metrics *strict.Table, name string) qosroute.Mix {
	if _, isTable := metrics.Raw(name).(map[string]any); !isTable {
		metrics.Errorf(name, "is not a mix; write weights as in %s = { delay = 3, reliability = 1 }, or move a key of the node above [metrics]", name)
		return qosroute.Mix{}
	}
	before := metrics.Mistakes()
	if slices.Contains(qosroute.Names(), name) || !mixName.MatchString(name) {
		metrics.Errorf(name, "cannot name a mix; choose up to 32 lower-case letters, digits, - and _ that start with a letter and name no built-in metric")
	}
	t := metrics.Sub(name)
	weights := map[string]float64{}
	for _, base := range qosroute.Names() {
		if w := 0.0; strict.Field(t, base, &w, strict.Number(0, maxWeight)) {
			weights[base] = w
		}
	}
	mix, err := qosroute.NewMix(weights)
	if err != nil && metrics.Mistakes() == before && len(weights) == len(t.Keys()) {
		metrics.Errorf(name, "has no weight; %v", err)
	}
	return mix
}

// metricName reads the name of a base metric or of one of mixes.
func metricName(mixes map[string]qosroute.Mix) strict.Reader[string] {
	read := strict.Choice(slices.Concat(qosroute.Names(), slices.Sorted(maps.Keys(mixes)))...)
	return func(raw any) (string, error) {
		if _, isTable := raw.(map[string]any); isTable {
			return "", fmt.Errorf("must be a name, not %s; define the mix under [metrics] and name it here", strict.Describe(raw))
		}
		return read(raw)
	}
}
