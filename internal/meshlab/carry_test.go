package meshlab

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/traffic"
)

// A mendingMesh takes 200 ms to notice a move, and has a new path after mendTime.
type mendingMesh struct {
	lab.Medium
	mendTime time.Duration
	moved    int
	movedAt  time.Time
}

func (m *mendingMesh) Move(number int, _ radio.Position) error {
	m.moved, m.movedAt = number, time.Now()
	return nil
}

func (m *mendingMesh) Flows(context.Context) ([]api.Flow, error) {
	f := api.Flow{ID: "n1-1", State: api.FlowReserved, Path: strings.Fields("n1 n2 n5 n8 n9"), DelayBoundMS: 40}
	if since := time.Since(m.movedAt); m.moved != 0 && since >= 200*time.Millisecond {
		f.Path, f.DelayBoundMS, f.Estimated = strings.Fields("n1 n2 n3 n6 n9"), 60, true
		if since < m.mendTime {
			f.State = api.FlowRepairing
		}
	}
	return []api.Flow{f}, nil
}

func (*mendingMesh) Routes(context.Context, string) ([]api.Route, error) {
	return []api.Route{
		{Destination: netip.MustParsePrefix("10.77.0.3/32"), Path: strings.Fields("n1 n2 n3")},
		{Destination: netip.MustParsePrefix("10.77.0.9/32"), Path: strings.Fields("n1 n4 n7 n8 n9")},
	}, nil
}

func carryScenario(t *testing.T, topology, call string) demoScenario {
	return scenarioOf(t, "--topology="+topology, "--access=CSMA", "--duration=3s", "--call="+call, "--carry-away")
}

func TestCarryAwayTimesTheRepair(t *testing.T) {
	const gaps = " at 1.0 s longest gap n1→n9 480 ms longest gap n9→n1 520 ms "
	for name, test := range map[string]struct {
		flowID   string
		mendTime time.Duration
		moved    int
		want     string
	}{
		"repaired": {"n1-1", 500 * time.Millisecond, 5, "n5" + gaps + "reserved again after 500 ms n1→n9 lost since 0.0% 99% within 50.0 ms " +
			"n9→n1 lost since 0.0% 99% within 50.0 ms new delay bound 60.0 ms (estimate) promise since kept"},
		"not repaired": {"n1-1", time.Hour, 5, "n5" + gaps + "reserved again after never"},
		"unreserved":   {"", 0, 7, "n7" + gaps + "launch to first echo 250 ms"},
	} {
		synctest.Test(t, func(t *testing.T) {
			m := &mendingMesh{mendTime: test.mendTime}
			c := &carry{scenario: carryScenario(t, "grid:3x3", "1,9"), medium: m, caller: m, callee: netip.MustParseAddr("10.77.0.9"), flowID: test.flowID}
			check(t, c.run(t.Context(), c.scenario.duration))
			call := callResult{There: streamResult{ends: ends{1, 9}, LongestGapMS: 480}, Back: streamResult{ends: ends{9, 1}, LongestGapMS: 520}}
			if test.flowID != "" {
				call.Reservation = &reservation{Flow: api.Flow{State: api.FlowReserved}}
			}
			result := c.result(func(since time.Time) (there, back traffic.Result) {
				if since.Sub(m.movedAt) != test.mendTime {
					t.Errorf("%s: packets count from %v after the move", name, since.Sub(m.movedAt))
				}
				r := traffic.Result{Sent: 75, Received: 75, P99: 50 * time.Millisecond}
				return r, r
			})
			var out strings.Builder
			check(t, writeTable(&out, []outcome{{Forwarder: meshd, Calls: []callResult{call}, CarryAway: result, FirstEcho: &firstEcho{AfterMS: 250}}}))
			if m.moved != test.moved || !strings.Contains(strings.Join(strings.Fields(out.String()), " "), test.want) {
				t.Errorf("%s: moved n%d, and no %q in%s", name, m.moved, test.want, &out)
			}
		})
	}
}

func TestARelayThatTheCallNeedsStays(t *testing.T) {
	// n2 and n6 stand side by side; the rest is a line.
	s := carryScenario(t, "0,0 100,0 200,0 300,0 400,0 100,30", "1,5")
	if _, number, err := s.middleRelay(strings.Fields("n1 n6 n3 n4 n5")); err != nil || number != 6 {
		t.Errorf("got n%d and %v", number, err)
	}
	if _, _, err := s.middleRelay(nil); err == nil {
		t.Error("an empty path has a relay")
	}
}

func TestUnreservedCallsAskForNothing(t *testing.T) {
	trial := trialOf(t, 2)
	trial.unreserved = true
	if answers, err := trial.reserveCalls(t.Context(), scriptedMesh(t, "exit 1")); err != nil || len(answers) > 0 {
		t.Errorf("got %v and %v", answers, err)
	}
}
