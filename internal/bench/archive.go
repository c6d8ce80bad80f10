package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	jsonFile, markdownFile = "results.json", "results.md"
	// The results on a page stand between these lines.
	beginMark, endMark = "<!-- begin results -->\n", "<!-- end results -->\n"
)

// An Archive is a directory of results. Saving replaces the cases that were
// measured and keeps the others, so one case can be measured again by itself.
type Archive struct {
	Dir string
	// Page, unless empty, is a Markdown file that shows the results too.
	Page string
}

// Prepare finds out what would keep the results from being saved, before they have taken their time.
func (a Archive) Prepare(o Options) error {
	if _, err := a.merge(newReport(o)); err != nil {
		return err
	}
	if a.Page != "" {
		if _, _, err := a.splitPage(); err != nil {
			return err
		}
	}
	return os.MkdirAll(a.Dir, 0o755)
}

// Save writes the report as JSON and Markdown, with its plots.
func (a Archive) Save(r *Report) error {
	r, err := a.merge(r)
	if err != nil {
		return err
	}
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	write := func(name string, content []byte) error {
		return os.WriteFile(filepath.Join(a.Dir, name), content, 0o644)
	}
	errs := []error{write(jsonFile, append(text, '\n')), write(markdownFile, []byte(r.markdown(".")))}
	for _, p := range r.plots() {
		svg, err := p.SVG()
		if err == nil {
			err = write(p.file, svg)
		}
		errs = append(errs, err)
	}
	if a.Page != "" {
		errs = append(errs, a.fillPage(r))
	}
	return errors.Join(errs...)
}

// merge returns r together with the saved cases that it has no rows for.
func (a Archive) merge(r *Report) (*Report, error) {
	path := filepath.Join(a.Dir, jsonFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return r, nil
	}
	var saved Report
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	measured := func(name string) bool {
		return slices.ContainsFunc(r.Rows, func(row Row) bool { return row.Case == name })
	}
	rows := slices.DeleteFunc(saved.Rows, func(row Row) bool { return measured(row.Case) })
	failures := slices.DeleteFunc(saved.Failures, func(f Failure) bool { return measured(f.Case) })
	if len(rows) > 0 && saved.Conditions != r.Conditions {
		return nil, fmt.Errorf("%s has other cases from another host, medium or duration: remove it, or choose another directory", path)
	}
	merged := &Report{r.Conditions, append(rows, r.Rows...), append(failures, r.Failures...)}
	cases := Cases()
	place := func(row Row) int { return slices.IndexFunc(cases, func(c Case) bool { return c.Name == row.Case }) }
	slices.SortStableFunc(merged.Rows, func(a, b Row) int { return place(a) - place(b) })
	return merged, nil
}

func (a Archive) splitPage() (before, after string, _ error) {
	text, err := os.ReadFile(a.Page)
	if err != nil {
		return "", "", err
	}
	before, rest, _ := strings.Cut(string(text), beginMark)
	_, after, found := strings.Cut(rest, endMark)
	if !found {
		return "", "", fmt.Errorf("%s needs the lines %q and %q, for the results to go between", a.Page, strings.TrimSpace(beginMark), strings.TrimSpace(endMark))
	}
	return before, after, nil
}

func (a Archive) fillPage(r *Report) error {
	before, after, err := a.splitPage()
	from, fromErr := filepath.Abs(filepath.Dir(a.Page))
	to, toErr := filepath.Abs(a.Dir)
	dir, relErr := filepath.Rel(from, to)
	if err := errors.Join(err, fromErr, toErr, relErr); err != nil {
		return err
	}
	return os.WriteFile(a.Page, []byte(before+beginMark+r.markdown(dir)+endMark+after), 0o644)
}
