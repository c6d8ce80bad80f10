package bench

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func optionsFor(t *testing.T, names ...string) Options {
	t.Helper()
	cases, err := Select(names)
	check(t, err)
	return Options{Cases: cases, Runs: 1, Duration: time.Second, Progress: t.Output()}
}

// runs holds, for each contender, the values of each of its runs.
type runs map[Contender][][]float64

func reportOf(t *testing.T, name string, measured runs) *Report {
	o := optionsFor(t, name)
	r := newReport(o)
	for contender, samples := range measured {
		for _, values := range samples {
			r.add(o.Cases[0], contender, sample{values, 2 * time.Millisecond})
		}
	}
	r.summarise()
	return r
}

func expectParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in\n%s", part, text)
		}
	}
}

func TestVerdictsFollowTheMedians(t *testing.T) {
	for _, c := range []struct {
		name     string
		measured runs
		ratio    string
		verdict  Verdict
	}{
		{"veth-1hop", runs{Meshd: {{1}, {900}, {125}}, WireGuard: {{100}}}, "1.25× wireguard-go", Met},
		{"veth-1hop", runs{Meshd: {{1}, {900}, {124}}, WireGuard: {{90}, {110}}}, "1.24× wireguard-go", Missed},
		{"veth-1hop", runs{Meshd: {{900}}, Kernel: {{1}}}, "", ""},
		{"veth-1hop", runs{WireGuard: {{100}}}, "", ""},
		{"idle-delay", runs{Meshd: {{4}}, Plain: {{2}}}, "2× plain Wi-Fi", Met},
		{"idle-delay", runs{Meshd: {{5}}, Plain: {{2}}}, "2.5× plain Wi-Fi", Missed},
		{"calls", runs{Meshd: {{7, 6}}, Plain: {{2, 2}}}, "3.5× plain Wi-Fi", Missed},
		{"calls", runs{Meshd: {{8, 6}}, Plain: {{0, 0}}}, "", Met},
		{"outage", runs{Meshd: {{1}}, Babeld: {{10}}}, "0.1× babeld", ""},
	} {
		if row := reportOf(t, c.name, c.measured).Rows[0]; row.ratioText() != c.ratio || row.Verdict != c.verdict {
			t.Errorf("%s, %v: ratio %q and verdict %q, want %q and %q", c.name, c.measured, row.ratioText(), row.Verdict, c.ratio, c.verdict)
		}
	}
}

func TestTablesShowSpreadLossesAndFailures(t *testing.T) {
	r := reportOf(t, "headline", runs{
		Meshd: {{1000, 0, 31, 1}, {1210.4, 0, 55.55, 0}, {900, 0, 30, 1}},
		Plain: {{600, 20, 17}, {600, 30, 17}},
	})
	r.Failures = []Failure{{"headline", Plain, 3, "no \x1b[31mway"}}
	expectParts(t, r.markdown("."), "2 to 3 runs",
		"| both downloads, kb/s | 1000 (900–1210) | plain Wi-Fi 600 | 1.67× plain Wi-Fi | at least 1.5× | met | 2 |",
		"| call lost, % | 0 | plain Wi-Fi 25 (20–30) |",
		"| promise kept | 2 of 3 |  |  | every run | **missed** |",
		"Run 3 of headline failed on plain Wi-Fi", "](radio-6.svg)")
	var text strings.Builder
	check(t, r.WriteText(&text))
	expectParts(t, strings.Join(strings.Fields(text.String()), " "),
		"meshd 1000 (900–1210) 1.67× plain Wi-Fi at least 1.5× met plain Wi-Fi 600", "2 of 3 every run missed", `"no \x1b[31mway"`)
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

func TestArchiveReplacesOnlyWhatWasMeasured(t *testing.T) {
	docs := t.TempDir()
	a := Archive{Dir: filepath.Join(docs, "plots"), Page: filepath.Join(docs, "page.md")}
	check(t, os.WriteFile(a.Page, []byte("above\n"+beginMark+"stale\n"+endMark+"below\n"), 0o600))
	check(t, a.Prepare(optionsFor(t, "veth-1hop")))
	check(t, a.Save(reportOf(t, "veth-1hop", runs{Meshd: {{11111}}})))
	check(t, a.Save(reportOf(t, "veth-2hop", runs{Meshd: {{22222}}})))
	check(t, a.Save(reportOf(t, "veth-1hop", runs{Meshd: {{33333}}})))
	page := read(t, a.Page)
	expectParts(t, page, "above\n"+beginMark, endMark+"below\n", "22222", "33333", "](plots/veth.svg)")
	if strings.Contains(page, "11111") || strings.Contains(page, "stale") || strings.Index(page, "33333") > strings.Index(page, "22222") {
		t.Errorf("old figures, or cases out of order:\n%s", page)
	}
	expectParts(t, read(t, a.Dir, markdownFile), "22222", "33333", "](veth.svg)")
	svg := read(t, a.Dir, "veth.svg")
	check(t, xml.Unmarshal([]byte(svg), new(struct{})))

	longer := optionsFor(t, "veth-1hop")
	longer.Duration *= 2
	if a.Prepare(longer) == nil {
		t.Error("results of two durations would be mixed")
	}
	check(t, os.WriteFile(a.Page, []byte("no marks\n"), 0o600))
	if a.Prepare(optionsFor(t, "veth-1hop")) == nil {
		t.Error("a page without marks was accepted")
	}
}
