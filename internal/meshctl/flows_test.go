package meshctl

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

func TestFlowToAGroupHasALineForEachMember(t *testing.T) {
	measured := []api.Measured{{Packets: 500, DelayP99MS: 41}}
	text := formatFlows([]api.Flow{{
		ID: "mill-1", State: api.FlowReserved, DelayBoundMS: 57, Path: []string{"mill", "pond"}, Measured: measured,
		Spec: &api.FlowSpec{To: netip.MustParseAddr("239.1.2.3"), Rate: 80 * unit.Kbit},
		Members: []api.FlowMember{
			{Name: "gate\x1b", State: api.FlowLost, Reason: "hop pond → gate lacks slots"},
			{Name: "pond", State: api.FlowReserved, DelayBoundMS: 57, Path: []string{"mill", "pond"}, Measured: measured},
		},
	}})
	words := strings.Join(strings.Fields(text), " ")
	for _, want := range []string{"mill-1 reserved 80kbit 57ms", "to pond reserved - 57ms 41ms", "mill-1 to gate", "is lost: hop pond → gate lacks slots"} {
		if !strings.Contains(words, want) || strings.Contains(text, "\x1b") {
			t.Errorf("%q is missing, or a name is not escaped:\n%s", want, text)
		}
	}
}
