package meshlab

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func writeScenario(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "s.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

const shortScenario = "topology = 'line:3'\nduration = '1s'\n[[traffic]]\nkind = 'call'\nreserve = true\n"

func TestSimGivesTheSameBytesForASeed(t *testing.T) {
	path := writeScenario(t, shortScenario)
	sim := func(flags string) (stdout, page string) {
		status, stdout, stderr := run(t.Context(), "sim "+path+" --json --html "+path+".html "+flags)
		data, err := os.ReadFile(path + ".html")
		if status != 0 || err != nil || !strings.Contains(stderr, "simulated 2 s in") {
			t.Fatalf("status %d, %v: %s", status, err, stderr)
		}
		return stdout, string(data)
	}
	first, page := sim("--seeds 2 --seed 7")
	if again, pageAgain := sim("--seeds 2 --seed 7"); again != first || pageAgain != page {
		t.Error("one seed gave two results")
	}
	var got struct {
		Summary struct {
			Flows []struct {
				Kept struct{ N, Mean float64 }
				P50  struct{ CI95 float64 } `json:"p50_ms"`
			}
		}
		Runs []struct{ Seed uint64 }
	}
	if err := json.Unmarshal([]byte(first), &got); err != nil {
		t.Fatal(err)
	}
	if f := got.Summary.Flows[0]; got.Runs[1].Seed != 8 || f.Kept.N != 2 || f.Kept.Mean != 1 || f.P50.CI95 == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestSimRefusesBadUseBeforeItRuns(t *testing.T) {
	path := writeScenario(t, shortScenario)
	for args, want := range map[string]string{
		writeScenario(t, "\ntopolgy = 'line:3'"): "s.toml:2: topolgy",
		writeScenario(t, `{"links": []}`):        "is JSON",
		path + ".absent":                         "cannot read the scenario",
		path + " --seeds 0":                      "--seeds must be",
		path + " --seeds 2 --log":                "--log would mix",
		path + " --html " + path:                 "is no HTML page",
		path + " --html " + path + "/x.html":     "--html",
	} {
		if status, stdout, stderr := run(t.Context(), "sim "+args); status != exitUsage || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, %q", args, status, stderr)
		}
	}
	if data, err := os.ReadFile(path); err != nil || string(data) != shortScenario {
		t.Errorf("the scenario is now %q, %v", data, err)
	}
}

func TestOnlyMeshlabLinksTheSimulator(t *testing.T) {
	for program, want := range map[string]bool{"meshd": false, "meshctl": false, "meshlab": true} {
		deps, err := exec.CommandContext(t.Context(), "go", "list", "-buildvcs=false", "-deps", "../../cmd/"+program).Output()
		if err != nil || strings.Contains(string(deps), "gonum.org/") != want {
			t.Errorf("%s should link gonum: %v; the error was %v", program, want, err)
		}
	}
}
