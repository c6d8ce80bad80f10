// Package metrics gives a node's reports to Prometheus. Each scrape is made from
// one overview, so nothing is counted for its sake.
package metrics

import (
	"net/http"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/meshd/meshd/internal/overview"
)

// Handler serves the metrics of the overviews that take returns, and those of
// the process. A scrape fails if take does.
func Handler(take func() (overview.Overview, error)) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(take), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

type collector func() (overview.Overview, error)

// Describe says nothing, so that a metric is declared once, where it is given its value.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (take collector) Collect(out chan<- prometheus.Metric) {
	o, err := take()
	if err != nil {
		out <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	s := scrape{out: out, seen: make(map[string]bool)}
	s.node(o)
	s.links(o)
	s.flows(o)
}

// A scrape is one run of Collect.
type scrape struct {
	out  chan<- prometheus.Metric
	seen map[string]bool
}

// gauge and counter take labels as names and values by turns.
func (s scrape) gauge(name, help string, value float64, labels ...string) {
	s.add(prometheus.GaugeValue, name, help, value, labels)
}

func (s scrape) counter(name, help string, value uint64, labels ...string) {
	s.add(prometheus.CounterValue, name, help, float64(value), labels)
}

// add keeps the first of two series with the same labels, as when both radios of
// a neighbour are heard on one interface. A second would fail the whole scrape.
func (s scrape) add(kind prometheus.ValueType, name, help string, value float64, labels []string) {
	key := name + "\x00" + strings.Join(labels, "\x00")
	if s.seen[key] {
		return
	}
	s.seen[key] = true
	var names, values []string
	for pair := range slices.Chunk(labels, 2) {
		names, values = append(names, pair[0]), append(values, strings.ToValidUTF8(pair[1], "?"))
	}
	s.out <- prometheus.MustNewConstMetric(prometheus.NewDesc("meshd_"+name, help, names, nil), kind, value, values...)
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
