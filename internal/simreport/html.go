package simreport

import (
	_ "embed"
	"html/template"
	"io"

	"github.com/meshd/meshd/internal/chart"
)

//go:embed page.html
var pageSource string

type page struct {
	Name, Subject               string
	Verdict, Notes              []string
	Traffic, Mesh, Flows, Nodes table
	Seed                        uint64
	Map, Delays, Slots          []template.HTML
}

// WriteHTML writes one page that needs no other file, and no script. Its map,
// slots and lists are those of the first run.
func (r *Report) WriteHTML(w io.Writer) error {
	first := r.Runs[0]
	p := page{
		Name: r.Name, Subject: r.subject(), Verdict: r.verdict(), Notes: r.scenario.Notes,
		Traffic: r.traffic(), Mesh: r.mesh(), Flows: flows(first), Nodes: nodes(first), Seed: first.Seed,
	}
	var err error
	if p.Map, err = draw([]chart.Chart{r.meshMap()}); err != nil {
		return err
	}
	if p.Delays, err = draw(r.delayCharts()); err != nil {
		return err
	}
	if p.Slots, err = draw(slotCharts(first)); err != nil {
		return err
	}
	t, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func draw(charts []chart.Chart) (all []template.HTML, err error) {
	for _, c := range charts {
		svg, err := c.SVG()
		if err != nil {
			return nil, err
		}
		all = append(all, template.HTML(svg)) // package chart has escaped its text
	}
	return all, nil
}
