package meshlab

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/pkg/slots"
)

func TestADesignIsPrintedWithItsWorstCase(t *testing.T) {
	const command = "scr-design --phases 4 --contenders 4"
	var got map[string]json.RawMessage
	var phases slots.Signalling
	status, out, errs := run(t.Context(), command+" --json")
	if status != 0 || json.Unmarshal([]byte(out), &got) != nil || json.Unmarshal(got["probabilities"], &phases) != nil || len(phases) != 4 {
		t.Fatalf("status %d: %s%s", status, out, errs)
	}
	worst := slices.Min(phases.Resolved(4)[1:])
	if worst <= 0.9 {
		t.Errorf("%v leave one survivor only %.4f of the time", phases, worst)
	}
	_, out, _ = run(t.Context(), command)
	for _, want := range []string{fmt.Sprintf("%.4f", phases[0]), fmt.Sprintf("at least %.2f%%", 100*worst)} {
		if !strings.Contains(out, want) {
			t.Errorf("%q is missing from:\n%s", want, out)
		}
	}
}
