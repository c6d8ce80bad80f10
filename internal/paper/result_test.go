package paper

import (
	"math"
	"strings"
	"testing"
)

func TestResultJudgesAndPrints(t *testing.T) {
	r := Result{Experiment: Experiment{Name: "name", Title: "title", Source: "source"}, Setup: "setup"}
	r.compare("near", 200, 229, simulatedTolerance)
	r.compare("above", 200, 231, simulatedTolerance)
	r.compare("unmeasured", 1.5, math.NaN(), computedTolerance)
	r.claim("false", false, "%d of %d", 1, 2)
	var text, script strings.Builder
	if r.WriteText(&text) != nil || r.WriteJSON(&script) != nil {
		t.Fatal("cannot write")
	}
	const want = `name: title
source
setup

| Figure     | Paper | Ours | Off by | Tolerance | Met |
| ---------- | ----: | ---: | -----: | --------: | --- |
| near       |   200 |  229 | +14.5% |       15% | yes |
| above      |   200 |  231 | +15.5% |       15% | NO  |
| unmeasured |  1.50 |    - |      - |        5% | NO  |

| Claim | Found  | Met |
| ----- | ------ | --- |
| false | 1 of 2 | NO  |

1 of 4 checks met.
`
	if text.String() != want {
		t.Errorf("the text is\n%s", &text)
	}
	for _, part := range []string{`"name":"name"`, `"ours":null`, `"tables":[]`, `"reproduced":false`} {
		if !strings.Contains(script.String(), part) {
			t.Errorf("no %s in %s", part, &script)
		}
	}
}
