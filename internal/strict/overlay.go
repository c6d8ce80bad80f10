package strict

import "cmp"

// Overlay returns a table with the keys of t and of others. Of two with one name
// the later wins whole, and a mistake is reported where the key is written. The
// overlay answers for unknown keys from then on.
func (t *Table) Overlay(others ...*Table) *Table {
	o := *t
	o.open, o.known, o.missing = false, nil, nil
	o.values, o.owners = map[string]any{}, map[string]*Table{}
	for _, layer := range append([]*Table{t}, others...) {
		layer.open = true
		for key, value := range layer.values {
			o.values[key], o.owners[key] = value, layer.owner(key)
		}
	}
	t.doc.tables = append(t.doc.tables, &o)
	return &o
}

// Assume gives key a value, as the TOML library would, unless it has one.
func (t *Table) Assume(key string, value any) {
	if !t.Has(key) {
		t.values[key] = value
	}
}

func (t *Table) owner(key string) *Table { return cmp.Or(t.owners[key], t) }
