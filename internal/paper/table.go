package paper

import (
	"encoding/json"
	"math"
	"strconv"
)

// A Table holds measurements, which are shown and not judged.
type Table struct {
	Title string `json:"title"`
	// Label heads the rows' labels.
	Label   string   `json:"label"`
	Columns []Column `json:"columns"`
	Rows    []Row    `json:"rows"`
}

// A Column has its unit in its name.
type Column struct {
	Name     string `json:"name"`
	Decimals int    `json:"-"`
}

// A Row has a value for each column.
type Row struct {
	Label  string   `json:"label"`
	Values []Number `json:"values"`
}

func (t *Table) add(label string, values ...float64) {
	row := Row{Label: label}
	for _, v := range values {
		row.Values = append(row.Values, Number(v))
	}
	t.Rows = append(t.Rows, row)
}

// A Number is a measurement. NaN stands for none, such as the delay where nothing arrived.
type Number float64

func (n Number) missing() bool { return math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) }

// MarshalJSON gives null for a missing number.
func (n Number) MarshalJSON() ([]byte, error) {
	if n.missing() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func (n Number) text(decimals int) string {
	if n.missing() {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', decimals, 64)
}
