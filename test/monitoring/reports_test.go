package monitoring_test

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
)

func TestNetJSONHasEachLinkOnce(t *testing.T) {
	url, _ := serve(t, farm(t, hostileNames))
	text := get(t, url+"netjson")
	var graph struct {
		Type     string
		RouterID string `json:"router_id"`
		Nodes    []struct{ ID string }
		Links    []struct {
			Source, Target string
			Cost           float64
		}
	}
	must(t, json.Unmarshal([]byte(text), &graph))
	var links []string
	for _, l := range graph.Links {
		a, b := slices.Index(hostileNames, l.Source), slices.Index(hostileNames, l.Target)
		if links = append(links, fmt.Sprint(min(a, b), "-", max(a, b))); l.Cost < 1000 { // a kilobyte at 6Mbit takes longer
			t.Errorf("%+v is too cheap", l)
		}
	}
	if slices.Sort(links); strings.Join(links, " ") != "0-1 0-4 1-2 1-4 2-3 2-5 3-6 4-5" {
		t.Errorf("links: %v", links)
	}
	if graph.Type != "NetworkGraph" || graph.RouterID != "<script>" || len(graph.Nodes) != len(hostileNames) || strings.Contains(text, "<") {
		t.Error(text)
	}
}

func TestMetricsTellOfThePromise(t *testing.T) {
	b := farm(t, plainNames)
	b.NeighborList = append(b.NeighborList, b.NeighborList[0]) // as if it had two radios
	url, _ := serve(t, b)
	text, flow := get(t, url+"metrics"), b.FlowList[0]
	for _, want := range []string{
		"meshd_nodes 7", "meshd_refusals_total 1", `meshd_flow_reserved{flow="barn-1"} 1`,
		fmt.Sprint(`meshd_flow_delay_bound_seconds{flow="barn-1",from="gate",to="barn"} `, flow.DelayBoundMS/1000),
		fmt.Sprint(`meshd_flow_delay_p99_seconds{flow="barn-1",from="barn",to="gate"} `, flow.Measured[0].DelayP99MS/1000),
		fmt.Sprint(`meshd_bytes_total{direction="sent"} `, 200*b.Self.Traffic.Sent.Packets),
	} {
		if !strings.Contains(text, "\n"+want+"\n") {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}

	manual, err := os.ReadFile("../../docs/monitoring.md")
	must(t, err)
	for _, m := range regexp.MustCompile(`# TYPE meshd_(\w+)`).FindAllStringSubmatch(text, -1) {
		if !strings.Contains(string(manual), "`"+m[1]+"`") {
			t.Errorf("the manual lacks %s", m[1])
		}
	}
}

// An alert on a metric that does not exist is valid, and never fires.
func TestAlertsNameMetricsThatExist(t *testing.T) {
	b := farm(t, plainNames)
	b.FlowList = append(b.FlowList, api.Flow{ID: "barn-9", Members: []api.FlowMember{{Name: "mill"}}})
	url, _ := serve(t, b)
	text := get(t, url+"metrics")
	alerts, err := os.ReadFile("../../examples/alerts.yml")
	must(t, err)
	names := regexp.MustCompile(`meshd_\w+`).FindAllString(string(alerts), -1)
	if len(names) == 0 {
		t.Fatal("the alerts name no metric")
	}
	for _, name := range names {
		if !strings.Contains(text, "# TYPE "+name+" ") {
			t.Errorf("meshd has no %s", name)
		}
	}
}
