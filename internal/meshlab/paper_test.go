package meshlab

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/paper"
)

func TestPaperRefusesBadUsageBeforeItRuns(t *testing.T) {
	for line, want := range map[string]string{
		"paper":                           "choose one of",
		"paper race dcf":                  "choose one of",
		"paper racy":                      "path-bandwidth",
		"paper race --plots /dev/null/in": "--plots",
	} {
		if status, _, stderr := run(t.Context(), line); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, %q", line, status, stderr)
		}
	}
}

func TestEveryPaperCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, e := range paper.Experiments() {
		if status, stdout, _ := run(ctx, "paper --plots= "+e.Name); status != exitInterrupted || stdout != "" {
			t.Errorf("%s: status %d, %q", e.Name, status, stdout)
		}
	}
}

func TestPaperFailsOnAMissAndStillDraws(t *testing.T) {
	for _, holds := range []bool{true, false} {
		f := paperFlags{plots: t.TempDir()}
		r := &paper.Result{Claims: []paper.Claim{{Holds: holds}}, Plots: []paper.Plot{{Name: "plot", Chart: chart.Lines{}}}}
		if err := f.present(r, io.Discard, io.Discard); (err == nil) != holds {
			t.Errorf("the claim is %v, and the error %v", holds, err)
		}
		if svg, err := os.ReadFile(filepath.Join(f.plots, "plot.svg")); !strings.HasPrefix(string(svg), "<svg") {
			t.Errorf("no plot: %v", err)
		}
	}
}
