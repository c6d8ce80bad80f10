package scenario

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/strict"
)

const (
	maxFileBytes    = 4 << 20
	defaultDuration = 20 * time.Second
	defaultWarmUp   = time.Second
)

var dialect = strict.Dialect{
	Subject: "scenario",
	Repeats: "each node, cable, traffic or fault with its own line in double brackets, such as [[traffic]]",
}

// Load reads a scenario file, and the files that it names. The error has each
// mistake on a line of its own, with the file, the line and the fix.
func Load(path string) (*Scenario, error) {
	data, _, err := strict.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read the scenario %q: %w", path, err)
	}
	if strings.HasPrefix(strings.TrimSpace(strict.DecodeText(data)), "{") {
		return nil, fmt.Errorf("%q is JSON, and a scenario is TOML; write one with the line topology = %q", path, filepath.Base(path))
	}
	return Parse(path, data)
}

// Parse is Load for a text in memory. The name appears in errors and is the base
// of relative paths.
func Parse(name string, data []byte) (*Scenario, error) {
	doc, err := strict.Parse(name, data, dialect)
	if err != nil {
		return nil, err
	}
	r := &reader{doc: doc, tables: map[part]*strict.Table{}, Scenario: &Scenario{
		Name: strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)), Duration: defaultDuration, WarmUp: defaultWarmUp,
	}}
	r.read(doc.Root())
	// A value that could not be read would only set off further complaints.
	if err := doc.Finish(); err != nil {
		return nil, err
	}
	for _, p := range r.check() {
		if t := r.tables[p.part]; t != nil {
			t.Errorf(p.key, "%s", p.text)
		} else {
			doc.Root().Errorf(p.key, "%s", p.text)
		}
	}
	if err := doc.Finish(); err != nil {
		return nil, err
	}
	r.Notes = doc.Notes()
	return r.Scenario, nil
}

// A reader fills in a Scenario, and remembers where each part was written.
type reader struct {
	*Scenario
	doc    *strict.Document
	tables map[part]*strict.Table
	// shared is the config of all nodes, or nil.
	shared *strict.Table
	// unplaced is set if the topology could not be read, so that no node is known.
	unplaced bool
}

func (r *reader) read(t *strict.Table) {
	strict.Field(t, "name", &r.Name, strict.Checked(checkName))
	strict.Field(t, "duration", &r.Duration, strict.Duration(time.Second, maxDuration))
	strict.Field(t, "warm_up", &r.WarmUp, moment)
	strict.Field(t, "form_within", &r.FormWithin, strict.Duration(time.Millisecond, maxDuration))
	strict.Field(t, "max_drift_ppm", &r.MaxDriftPPM, strict.Optional(strict.Number(0, maxDriftPPM)))
	r.readTopology(t)
	r.readSub(t, "area", r.readArea)
	r.readSub(t, "radio", r.readRadio)
	r.readSub(t, "mobility", r.readMobility)
	r.readNodes(t)
	r.readEach(t, "cable", r.readCable)
	r.readEach(t, "traffic", r.readFlow)
	r.readEach(t, "fault", r.readFault)
}

func (r *reader) readSub(root *strict.Table, name string, read func(*strict.Table)) {
	if t := root.Sub(name); t != nil {
		r.tables[part{name: name}] = t
		read(t)
	}
}

func (r *reader) readEach(root *strict.Table, name string, read func(*strict.Table)) {
	for i, t := range root.Entries(name) {
		r.tables[part{name, i}] = t
		read(t)
	}
}

// beside takes a relative path from the scenario's directory.
func (r *reader) beside(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(r.doc.Root().File()), path)
}

// moment reads a time that may be zero.
func moment(raw any) (time.Duration, error) {
	if s, ok := raw.(string); ok {
		if d, err := time.ParseDuration(strings.TrimSpace(s)); err == nil && d == 0 {
			return 0, nil
		}
	}
	if raw == int64(0) {
		return 0, nil
	}
	return strict.Duration(0, maxDuration)(raw)
}

// unused blames those of some keys that are written.
func unused(t *strict.Table, why string, keys ...string) {
	for _, key := range keys {
		if t.Has(key) {
			t.Errorf(key, "is not used %s; remove this line", why)
		}
	}
}
