//go:build browser

package monitoring_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "keep pictures of the pages in this `directory`")

// patience bounds every wait. Only a failing test uses it up.
const patience = 2 * time.Minute

var (
	desktop = chromedp.EmulateViewport(1200, 670)
	phone   = chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch)
)

// startBrowser runs a Chromium that can reach only loopback. chromedp turns off
// its sandbox only for root, as whom it would not start otherwise.
func startBrowser(t *testing.T) context.Context {
	ctx, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU, chromedp.StartTimeout(patience), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	must(t, chromedp.Do(ctx))
	return ctx
}

// A tab shows the page. Its test fails if the page throws, breaks its content
// policy, opens a dialog or asks another server for anything.
type tab struct {
	t      *testing.T
	ctx    context.Context
	faults chan string
}

func openTab(browser context.Context, t *testing.T, url string, screen chromedp.Action[chromedp.Void]) tab {
	faults := make(chan string, 5)
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		if fault := faultOf(event, url); fault != "" {
			select {
			case faults <- fault:
			default: // the first few tell enough
			}
		}
	}))
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	t.Cleanup(func() {
		closeTab()
		cancel()
		for len(faults) > 0 {
			t.Error(<-faults)
		}
	})
	must(t, chromedp.Do(ctx, screen, chromedp.Navigate(url)))
	b := tab{t, ctx, faults}
	b.await(`$(".node")`)
	return b
}

func faultOf(event any, url string) string {
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		return fmt.Sprintf("thrown at %s:%d: %+v", e.ExceptionDetails.URL, e.ExceptionDetails.LineNumber+1, e.ExceptionDetails.Exception)
	case *page.EventJavascriptDialogOpening:
		return "a dialog has opened: " + e.Message
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" && !strings.Contains(e.Entry.Text, "ERR_CONNECTION") {
			return e.Entry.Text
		}
	case *network.EventRequestWillBeSent:
		if !strings.HasPrefix(e.Request.URL, url) {
			return "the page has asked for " + e.Request.URL
		}
	}
	return ""
}

// eval gives an expression $ and $$, as the browser's console does.
func eval[T any](b tab, expression string) T {
	b.t.Helper()
	const wrap = `(($, $$) => %s)(s => document.querySelector(s), s => [...document.querySelectorAll(s)])`
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(wrap, expression)))
	must(b.t, err)
	return value
}

func (b tab) await(condition string) {
	b.t.Helper()
	deadline := time.Now().Add(patience)
	for ticks := time.Tick(100 * time.Millisecond); !eval[bool](b, "!!("+condition+")"); <-ticks {
		if time.Now().After(deadline) || len(b.faults) > 0 {
			b.t.Fatalf("gave up waiting for %s in:\n%s", condition, eval[string](b, "document.body.innerText"))
		}
	}
}

func (b tab) check(condition string) {
	b.t.Helper()
	if !eval[bool](b, "!!("+condition+")") {
		b.t.Errorf("not so: %s", condition)
	}
}

func (b tab) shows(selector string, parts ...string) {
	b.t.Helper()
	text := eval[string](b, fmt.Sprintf("$(%q).textContent", selector))
	for _, part := range parts {
		if !strings.Contains(text, part) {
			b.t.Errorf("%q is missing from %s: %s", part, selector, text)
		}
	}
}

// click uses the mouse on the element that an expression gives.
func (b tab) click(element string) {
	b.t.Helper()
	at := eval[[]float64](b, `[`+element+`].flatMap(e => {
		e.scrollIntoView({block: "center"});
		const r = e.getBoundingClientRect();
		return [r.x + r.width / 2, r.y + r.height / 2];
	})`)
	must(b.t, chromedp.Do(b.ctx, chromedp.MouseClickXY(at[0], at[1])))
}

// fits checks that the page is no wider than the screen, and the map within its box.
func (b tab) fits(width int) {
	b.t.Helper()
	b.check(fmt.Sprint("document.documentElement.scrollWidth <= ", width))
	b.check(`$$(".node").every(n => n.cx.baseVal.value > 0 && n.cx.baseVal.value < $("#map").clientWidth &&
		n.cy.baseVal.value > 0 && n.cy.baseVal.value < $("#map").clientHeight)`)
}

func (b tab) keepPicture(name string, take chromedp.Action[[]byte]) {
	if *screenshots != "" {
		eval[bool](b, "!scrollTo(0, 0)")
		png, err := chromedp.Run(b.ctx, take)
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), png, 0o644))
	}
}
