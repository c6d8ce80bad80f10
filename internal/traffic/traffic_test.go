package traffic

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/meshd/meshd/pkg/unit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type here struct{}

func (here) Do(f func() error) error { return f() }

func loopback() Endpoint { return Endpoint{here{}, netip.MustParseAddr("127.0.0.1")} }

func TestCallDeliversEveryPacketBothWays(t *testing.T) {
	spec := G711(0)
	spec.EF = true
	call, err := OpenCall(loopback(), loopback(), spec)
	if err != nil {
		t.Fatal(err)
	}
	defer call.Close()
	if err := call.Run(t.Context(), 200*time.Millisecond); err != nil {
		t.Fatal(err)
	}
	there, back := call.Result()
	for _, r := range []Result{there, back} {
		if r.Sent != 10 || r.Received != 10 || r.P50 <= 0 || r.Max > time.Second || r.Rate != spec.Rate {
			t.Errorf("%+v", r)
		}
	}
}

func TestLedgerCountsLossDuplicatesAndPercentiles(t *testing.T) {
	var l ledger
	l.begin(250)
	for i := range uint64(250) {
		l.sent(time.Unix(0, int64(i)))
		if i < 200 {
			l.arrived(i, time.Duration(200-i))
		}
	}
	l.arrived(3, time.Hour)
	l.arrived(1<<40, time.Hour)
	want := Result{Sent: 250, Received: 200, Duplicates: 1, P50: 100, P99: 198, Max: 200, LongestGap: 49, Rate: 800}
	if got := l.result(1000, time.Time{}); got != want || got.Loss() != 0.2 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestLedgerFindsOutagesAndWhatFollowedThem(t *testing.T) {
	// One packet is sent a second; x marks those that arrive, a second later.
	for pattern, gap := range map[string]float64{"xxxxxx": 1, "xx...x": 4, "x.....": 4, "....xx": 5, "......": 5} {
		var l ledger
		l.begin(len(pattern))
		for i, mark := range pattern {
			l.sent(time.Unix(int64(i), 0))
			if mark == 'x' {
				l.arrived(uint64(i), time.Second)
			}
		}
		if got := l.result(0, time.Time{}).LongestGap; got.Seconds() != gap {
			t.Errorf("%s: the longest gap is %v", pattern, got)
		}
		if got := l.result(0, time.Unix(4, 0)); got.Sent != 2 || got.Received != strings.Count(pattern[4:], "x") {
			t.Errorf("%s: the last two are %+v", pattern, got)
		}
	}
}

func TestEchoNeedsAnAnswer(t *testing.T) {
	for _, answers := range []bool{true, false} {
		e, err := OpenEcho(loopback(), loopback())
		if err != nil {
			t.Fatal(err)
		}
		patience, want := 10*time.Second, error(nil)
		if !answers {
			patience, want = 3*echoInterval, context.DeadlineExceeded
			_ = e.answerer.SetReadDeadline(time.Now())
		}
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		at, err := e.First(ctx)
		cancel()
		if !errors.Is(err, want) || at.IsZero() == answers {
			t.Errorf("answers %t: got %v and %v", answers, at, err)
		}
	}
}

func TestBadSpecsAreRefused(t *testing.T) {
	for _, spec := range []Spec{
		{PacketSize: 200},
		{Rate: unit.Kbit, PacketSize: 43},
		{Rate: unit.Kbit, PacketSize: 70000},
		{Rate: 100 * unit.Gbit, PacketSize: 200},
	} {
		if _, err := OpenStream(loopback(), loopback(), spec); err == nil {
			t.Errorf("%+v was accepted", spec)
		}
	}
}

func TestDownloadMeasuresGoodput(t *testing.T) {
	d, err := OpenDownload(t.Context(), loopback(), loopback())
	if err != nil {
		t.Fatal(err)
	}
	if err := d.Run(t.Context(), 200*time.Millisecond); err != nil || d.Goodput() <= 0 {
		t.Errorf("goodput %v, error %v", d.Goodput(), err)
	}
	if err := d.Close(); err != nil {
		t.Error(err)
	}
}

func TestFlowsEndWithTheirContext(t *testing.T) {
	call, err := OpenCall(loopback(), loopback(), G711(0))
	if err != nil {
		t.Fatal(err)
	}
	defer call.Close()
	download, err := OpenDownload(t.Context(), loopback(), loopback())
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	start := time.Now()
	err = RunAll(ctx, 20*time.Second, call, download)
	if !errors.Is(err, context.DeadlineExceeded) || time.Since(start) > 10*time.Second {
		t.Errorf("ended after %v with %v", time.Since(start), err)
	}
}
