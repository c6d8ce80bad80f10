package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/internal/overview"
)

func listen(t *testing.T) *Server {
	s, err := Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func start(s *Server, source overview.Source) *Server {
	go func() { _ = s.Serve(source, slog.New(slog.DiscardHandler)) }()
	return s
}

// request always goes to s, whatever the Host header says.
func request(t *testing.T, s *Server, method, host, path string) (status int, header http.Header, body string) {
	t.Helper()
	r, _ := http.NewRequestWithContext(t.Context(), method, s.URL()+path, nil)
	r.Host, r.Close = host, true
	reply, err := http.DefaultClient.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	text, _ := io.ReadAll(reply.Body)
	return reply.StatusCode, reply.Header, string(text)
}

func TestGuards(t *testing.T) {
	s := start(listen(t), &controltest.Fake{Self: api.Status{Name: "barn"}})
	for _, c := range []struct {
		method, host, path string
		status             int
	}{
		{"GET", "", "", 200},
		{"HEAD", "LocalHost:9477", "main.js", 200},
		{"GET", "[::1]:8080", "view.json", 200},
		{"GET", "", "view.json?metric=beauty", 404},
		{"GET", "", "v1/flows", 404},
		{"POST", "", "v1/flows", 405},
		{"DELETE", "", "view.json", 405},
		{"GET", "rebound.test:9477", "view.json", 421},
		{"GET", "localhost.rebound.test", "metrics", 421},
		{"GET", "127.0.0.1.rebound.test", "netjson", 421},
	} {
		status, header, body := request(t, s, c.method, c.host, c.path)
		if status != c.status || header.Get("Content-Security-Policy") != contentPolicy || status != 200 && strings.Contains(body, "barn") {
			t.Errorf("%+v: got %d, %v, %q", c, status, header, body)
		}
	}
}

func TestWarningsAreOnlyCounted(t *testing.T) {
	s := start(listen(t), &controltest.Fake{Self: api.Status{Warnings: []string{"a private line"}, Keys: []string{"a private print"}}})
	for path, want := range map[string]string{"view.json": `"warnings":1`, "metrics": "meshd_warnings 1\n"} {
		if _, _, body := request(t, s, "GET", "", path); !strings.Contains(body, want) || strings.Contains(body, "private") {
			t.Errorf("%s: %s", path, body)
		}
	}
}

func TestSilentNodeIsAnError(t *testing.T) {
	s := start(listen(t), &controltest.Fake{Err: errors.New("meshd is stopping")})
	for _, path := range []string{"view.json", "metrics", "netjson", "dot"} {
		if status, _, body := request(t, s, "GET", "", path); status < 500 || !strings.Contains(body, "meshd is stopping") {
			t.Errorf("%s: %d, %q", path, status, body)
		}
	}
}

func TestPortInUse(t *testing.T) {
	address := listen(t).listener.Addr().String()
	if _, err := Listen(address); err == nil || !strings.Contains(err.Error(), "another program is listening on "+address) {
		t.Errorf("got %v", err)
	}
}

func TestAddressThatTheHostLacksIsWaitedFor(t *testing.T) {
	if listen(t).Early {
		t.Error("the loopback address is said to be missing")
	}
	s, err := Listen("203.0.113.77:0")
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if !s.Early || !strings.HasPrefix(s.URL(), "http://203.0.113.77:") {
		t.Errorf("it listens at %s, early: %v", s.URL(), s.Early)
	}
}

func TestSilentClientsFillThePortOnlyUntilTheyTimeOut(t *testing.T) {
	s := listen(t)
	s.http.ReadTimeout = time.Second
	began := time.Now()
	start(s, new(controltest.Fake))
	for range maxClients {
		conn, err := net.Dial("tcp", s.listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, "GET / HTT")
	}
	if status, _, _ := request(t, s, "GET", "", ""); status != 200 || time.Since(began) < s.http.ReadTimeout {
		t.Errorf("got %d after %v", status, time.Since(began))
	}
}

type counting struct {
	controltest.Fake
	asked atomic.Int32
}

func (c *counting) Status(context.Context) (api.Status, error) {
	c.asked.Add(1)
	return api.Status{}, nil
}

func TestManyClientsAskTheNodeAsOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := new(counting)
		c := &cache{source: node}
		for round := range int32(3) {
			var clients sync.WaitGroup
			for range 100 {
				clients.Go(func() { _, _ = c.getOverview() })
			}
			if clients.Wait(); node.asked.Load() != round+1 {
				t.Fatalf("asked %d times in %d rounds", node.asked.Load(), round+1)
			}
			time.Sleep(freshFor) // on the bubble's clock
		}
	})
}
