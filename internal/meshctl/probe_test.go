package meshctl

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/pkg/qosroute"
)

// scripted serves a backend that is told each probe's number, from 1.
func scripted(t *testing.T, answer func(n int32, r api.EchoRequest) (api.Echo, error)) string {
	var probes atomic.Int32
	return controltest.Serve(t, &controltest.Fake{OnEcho: func(r api.EchoRequest) (api.Echo, error) { return answer(probes.Add(1), r) }})
}

func (r result) want(t *testing.T, status int, stdout string) {
	t.Helper()
	if r.status != status || r.stdout != stdout {
		t.Errorf("got status %d and\n%s%s\nwant status %d and\n%s", r.status, r.stdout, r.stderr, status, stdout)
	}
}

func TestPingOutlastsAnOutage(t *testing.T) {
	socket := scripted(t, func(n int32, r api.EchoRequest) (api.Echo, error) {
		switch n {
		case 2:
			return api.Echo{}, nil
		case 3:
			return api.Echo{From: "pond", Hops: 1, RTTMS: 99}, nil
		case 4:
			return api.Echo{}, errors.New("no route by " + r.Metric)
		}
		return api.Echo{From: r.Node, Reached: true, Hops: 2, RTTMS: float64(n)}, nil
	})
	run(t, socket, strings.Fields("ping gate --count 5 --interval 10ms --metric trust")...).want(t, exitDone, `1: gate, 2 hops, 1ms
2: no answer
3: got only to pond, 1 hop away
4: not sent: no route by trust
5: gate, 2 hops, 5ms

5 sent, 2 answered, 60% lost
Round trip: min 1ms, mean 3ms, max 5ms
`)
}

// interrupter ends a command once it has printed something.
type interrupter struct {
	text      strings.Builder
	interrupt func()
}

func (i *interrupter) Write(p []byte) (int, error) {
	i.interrupt()
	return i.text.Write(p)
}

func TestInterruptedPingSumsUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out := &interrupter{interrupt: cancel}
	status := Run(ctx, []string{"--socket", controltest.Serve(t, mill()), "ping", "gate", "--interval", "1m"}, out, out)
	if status != exitDone || !strings.Contains(out.text.String(), "1 sent, 1 answered") {
		t.Errorf("got status %d and\n%s", status, &out.text)
	}
}

func TestTraceAsksASilentHopAgain(t *testing.T) {
	socket := scripted(t, func(n int32, r api.EchoRequest) (api.Echo, error) {
		if n == 1 {
			return api.Echo{}, nil
		}
		return millEcho(r)
	})
	run(t, socket, "trace", "gate").want(t, exitDone, "HOP  RTT         NODE\n1    1.25ms      pond\n2    2.5ms       gate\n")
}

func TestTraceEndsAtADeadEnd(t *testing.T) {
	socket := scripted(t, func(int32, api.EchoRequest) (api.Echo, error) { return api.Echo{From: "pond", Hops: 1}, nil })
	r := run(t, socket, "--json", "trace", "gate")
	if r.status != exitFailed || strings.Count(r.stdout, "pond") != 1 || !strings.Contains(r.stderr, "nothing beyond pond") {
		t.Errorf("got %+v", r)
	}
}

func TestTraceEndsInALoop(t *testing.T) {
	socket := scripted(t, func(_ int32, r api.EchoRequest) (api.Echo, error) {
		return api.Echo{From: "pond", Hops: int(r.Hops)}, nil
	})
	if r := run(t, socket, "trace", "gate"); r.status != exitFailed || strings.Count(r.stdout, "pond") != 255 {
		t.Errorf("got %+v", r)
	}
}

func TestHelpNamesTheMetrics(t *testing.T) {
	for _, command := range []string{"routes", "ping", "trace"} {
		help := run(t, controltest.SocketPath(t), command, "--help").stdout
		for _, metric := range qosroute.Names() {
			if !strings.Contains(help, metric) {
				t.Errorf("the help of %s lacks %s", command, metric)
			}
		}
	}
}
