//go:build browser

package monitoring_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/pkg/unit"
)

var wholePage = chromedp.FullScreenshot(100)

func TestPage(t *testing.T) {
	browser := startBrowser(t)
	for _, c := range []struct {
		name string
		test func(context.Context, *testing.T)
	}{
		{"desktop", onDesktop}, {"phone", onPhone}, {"names", withHostileNames}, {"changes", withChanges}, {"200 nodes", withManyNodes},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(browser, t) })
	}
}

func onDesktop(browser context.Context, t *testing.T) {
	node := farm(t, plainNames)
	url, _ := serve(t, node)
	b, flow := openTab(browser, t, url, desktop), node.FlowList[0]
	b.fits(1200)
	b.check(`$$(".node").length == 7 && $$(".link").length == 8 && $$(".frame .slot").length == 80 && $(".frame .reserved")`)
	b.check(`$("#metric").value == "airtime"`)
	b.shows("#refusals", "900kbit to 10.77.0.7", node.Refused.Recent[0].Reason)
	b.check(`$$("#map .refused").length == 1 && $(".refusal").getBoundingClientRect().bottom < innerHeight`)
	b.shows("#flows", fmt.Sprintf("barn → gate: 99%% within %v ms of %v ms", flow.Measured[0].DelayP99MS, flow.DelayBoundMS))
	b.click(`$("#flows .pick")`)
	b.await(`$("#map .path")?.points.length == 4`)
	b.keepPicture("desktop", chromedp.CaptureScreenshot())

	b.click(`$$(".node").at(-1)`)
	b.await(`$(".node.chosen")`)
	b.shows("#chosen", "silo", "4 hops", "barn → mill → pond → gate → silo")
	eval[bool](b, `(window.byAirtime = $("#routes").textContent, $("#metric").value = "reliability", $("#metric").dispatchEvent(new Event("change")))`)
	b.await(`$("#routes").textContent != byAirtime && $("#metric").value == "reliability"`)
	b.keepPicture("desktop-whole", wholePage)
}

func onPhone(browser context.Context, t *testing.T) {
	url, _ := serve(t, farm(t, plainNames))
	b := openTab(browser, t, url, phone)
	b.fits(360)
	b.check(`$(".refusal").getBoundingClientRect().bottom < innerHeight`)
	b.keepPicture("phone", wholePage)
}

func withHostileNames(browser context.Context, t *testing.T) {
	url, _ := serve(t, farm(t, hostileNames))
	b := openTab(browser, t, url, phone)
	b.click(`$("#neighbors .pick")`)
	b.await(`$(".node.chosen")`)
	b.shows("h1", "<script>")
	b.shows("#map", hostileNames...)
	b.shows("#routes", hostileNames...)
	b.check(`document.title.startsWith("<script>") && $$("script").length == 1 && !$("img") && $$(".node").length == 7`)
	b.fits(360)
	b.keepPicture("names", wholePage)
}

// changing answers with other flows once they are set.
type changing struct {
	*controltest.Fake
	flows atomic.Pointer[[]api.Flow]
}

func (c *changing) Flows(context.Context) ([]api.Flow, error) { return *c.flows.Load(), nil }

func withChanges(browser context.Context, t *testing.T) {
	node := &changing{Fake: &controltest.Fake{
		Self: api.Status{Name: "barn", Warnings: []string{"the last reload failed"}},
		Map:  api.Topology{Nodes: []api.Site{{Name: "barn"}}, Metrics: []string{"airtime"}},
	}}
	node.flows.Store(new([]api.Flow))
	url, stop := serve(t, node)
	b := openTab(browser, t, url, desktop)
	b.fits(1200)
	b.shows("body", "1 node", "1 warning", "out of sync", "No reservation")

	late := []api.Measured{{From: "barn", To: "mill", Packets: 1000, DelayP99MS: 90}}
	node.flows.Store(&[]api.Flow{
		{ID: "barn-1", State: api.FlowLost, Reason: "there is no path"},
		{ID: "barn-2", State: api.FlowReserved, Members: []api.FlowMember{{Name: "mill", State: api.FlowReserved, DelayBoundMS: 60, Measured: late}}},
	})
	b.await(`$(".track .poor")`)
	b.shows("#flows", "lost", "there is no path", "90 ms of 60 ms")
	stop()
	b.await(`!$("#trouble").hidden && $(".stale")`)
	b.keepPicture("trouble", chromedp.CaptureScreenshot())
}

// town returns 200 nodes on a rough grid. Those for which placed holds announce their position.
func town(placed func(i int) bool) *controltest.Fake {
	random := rand.New(rand.NewPCG(1, 2))
	node := &controltest.Fake{Self: api.Status{Name: "n1", Synced: true}, Map: api.Topology{Metrics: []string{"airtime"}}}
	var xs, ys []float64
	var routes []api.Route
	paths := [][]string{{"n1"}}
	for i := range 200 {
		x, y := 100*float64(i%20)+40*random.Float64(), 100*float64(i/20)+40*random.Float64()
		xs, ys = append(xs, x), append(ys, y)
		site := api.Site{Name: fmt.Sprint("n", i+1), Addresses: []netip.Prefix{netip.MustParsePrefix(fmt.Sprintf("10.77.0.%d/32", i+1))}}
		if placed(i) {
			site.Position = &api.Position{Lat: new(50 + y/111195), Lon: new(8 + x/71475)}
		}
		for j, other := range node.Map.Nodes {
			if d := math.Hypot(x-xs[j], y-ys[j]); d < 146 {
				node.Map.Links = append(node.Map.Links, api.Link{
					From: other.Name, To: site.Name, Kind: "radio", Rate: 6 * unit.Mbit, Delivery: min(1, (176-d)/50), Outlook: "lasting",
				})
				if len(paths) == i {
					paths = append(paths, append(slices.Clone(paths[j]), site.Name))
					routes = append(routes, api.Route{Destination: site.Addresses[0], Path: paths[i], Cost: 1533 * float64(len(paths[j]))})
				}
			}
		}
		site.Hops = len(paths[i]) - 1
		node.Map.Nodes = append(node.Map.Nodes, site)
	}
	node.OnRoutes = func(string) ([]api.Route, error) { return routes, nil }
	return node
}

func withManyNodes(browser context.Context, t *testing.T) {
	for name, placed := range map[string]func(int) bool{
		"all": func(int) bool { return true }, "some": func(i int) bool { return i%7 == 0 }, "none": func(int) bool { return false },
	} {
		t.Run(name+" placed", func(t *testing.T) {
			url, _ := serve(t, town(placed))
			b := openTab(browser, t, url, desktop)
			b.fits(1200)
			// Nodes keep apart, and no link crosses the map.
			b.check(`$$(".node").length == 200 && $$(".node").every((a, i, all) => all.slice(0, i).every(b =>
				Math.hypot(a.cx.baseVal.value - b.cx.baseVal.value, a.cy.baseVal.value - b.cy.baseVal.value) > 6))`)
			b.check(`$$(".link").every(l => l.getTotalLength() < 90)`)
			eval[bool](b, `($("#filter").value = "n200", $("#filter").dispatchEvent(new Event("input")))`)
			b.click(`$("#routes .pick")`)
			b.await(`$("#map .path") && $$("#routes .pick").length == 1`)
			b.keepPicture("200-"+name, chromedp.CaptureScreenshot())

			must(t, chromedp.Do(b.ctx, phone))
			b.await(`$$(".node").every(n => n.cx.baseVal.value < 360)`)
			b.fits(360)
			b.check(`$$("#map .name").map(n => n.textContent).join() == "n200,n1"`)
			b.keepPicture("200-phone-"+name, chromedp.CaptureScreenshot())
			b.click(`$("#zoom-in")`)
			b.click(`$("#zoom-in")`)
			b.await(`$$("#map .name").length > 10`)
			b.await(`$$(".node").some(n => n.cx.baseVal.value < 0 || n.cy.baseVal.value < 0)`)
		})
	}
}
