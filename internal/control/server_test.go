package control_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
)

const (
	patience = 500 * time.Millisecond
	// longWait is reached only by a test that fails.
	longWait = 20 * time.Second
)

func serveImpatiently(t *testing.T, b control.Backend) string {
	path := controltest.SocketPath(t)
	server, err := control.NewServer(path, patience)
	must(t, err)
	controltest.Run(t, server, b)
	return path
}

// send connects and writes the start of a request.
func send(t *testing.T, path, text string) *net.UnixConn {
	t.Helper()
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path, Net: "unix"})
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(longWait)))
	if text != "" {
		_, err = io.WriteString(conn, text)
		must(t, err)
	}
	return conn
}

// wantCutOff waits, without reading, for the server to hang up.
func wantCutOff(t *testing.T, conn *net.UnixConn) {
	t.Helper()
	raw, err := conn.SyscallConn()
	must(t, err)
	err = raw.Read(func(fd uintptr) bool {
		n, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}, 0)
		return n > 0
	})
	if err != nil {
		t.Errorf("the client was not cut off: %v", err)
	}
}

func TestStalledClientIsCutOff(t *testing.T) {
	t.Parallel()
	backend := barn()
	backend.NodeList = []api.Node{{Name: strings.Repeat("more than a socket holds", 50_000)}}
	path := serveImpatiently(t, backend)
	stalled := []*net.UnixConn{
		send(t, path, ""),
		send(t, path, "GET /v1/sta"),
		send(t, path, "POST /v1/flows HTTP/1.1\r\nHost: meshd\r\nContent-Length: 100\r\n\r\n{"),
		send(t, path, "GET /v1/status HTTP/1.1\r\nHost: meshd\r\n\r\n"),
		send(t, path, "GET /v1/nodes HTTP/1.1\r\nHost: meshd\r\n\r\n"),
	}
	wantBarn(t, path)
	for _, conn := range stalled {
		wantCutOff(t, conn)
	}
	if reply, _ := io.ReadAll(stalled[4]); len(reply) == 0 || len(reply) > len(backend.NodeList[0].Name) {
		t.Errorf("the client that never read was sent %d bytes, want a part of the reply", len(reply))
	}
}

func TestClientThatSendsTooMuchIsCutOff(t *testing.T) {
	const tooMuch = 16 << 20
	for name, start := range map[string]string{
		"line":   "GET /",
		"header": "GET /v1/status HTTP/1.1\r\nHost: meshd\r\nPadding: ",
		"body":   "POST /v1/flows HTTP/1.1\r\nHost: meshd\r\nContent-Length: 1000000000\r\n\r\n{\"to\":\"",
		"unread": "GET /v1/status HTTP/1.1\r\nHost: meshd\r\nContent-Length: 1000000000\r\n\r\n",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := controltest.Serve(t, barn())
			n, err := send(t, path, start).Write([]byte(strings.Repeat("x", tooMuch)))
			if err == nil || errors.Is(err, os.ErrDeadlineExceeded) || n > tooMuch/8 {
				t.Errorf("the server took %d bytes, and then: %v", n, err)
			}
			wantBarn(t, path)
		})
	}
}

func TestSlowAdmissionIsNotCutOff(t *testing.T) {
	t.Parallel()
	path := serveImpatiently(t, &controltest.Fake{OnReserve: func(ctx context.Context, _ api.FlowSpec) (api.Flow, error) {
		select {
		case <-ctx.Done():
			return api.Flow{}, ctx.Err()
		case <-time.After(2 * patience):
			return api.Flow{State: api.FlowReserved}, nil
		}
	}})
	if flow, err := control.NewClient(path).Reserve(t.Context(), call); err != nil || flow.State != api.FlowReserved {
		t.Errorf("got %+v and error %v, want a reserved flow", flow, err)
	}
}

func TestBadRequestNeverReachesTheBackend(t *testing.T) {
	path := controltest.Serve(t, &controltest.Fake{OnReserve: func(_ context.Context, s api.FlowSpec) (api.Flow, error) {
		t.Errorf("the backend was asked for %+v", s)
		return api.Flow{}, nil
	}})
	const good = `{"to":"10.77.0.5","rate_bps":80000`
	for body, want := range map[string]string{
		``:                      "cannot read the request",
		good:                    "cannot read the request",
		good + `,"jitter":1}`:   "jitter",
		good + `,"port":70000}`: "port",
		good + `}{}`:            "does not end",
		good + `}}`:             "does not end",
		good + `,"for_ns":-1}`:  "for: ",
		`{"to":"10.77.0.5"}`:    "rate: missing",
	} {
		conn := send(t, path, fmt.Sprintf("POST /v1/flows HTTP/1.0\r\nContent-Length: %d\r\n\r\n%s", len(body), body))
		reply, err := io.ReadAll(conn)
		must(t, err)
		if text := string(reply); !strings.Contains(text, "400 Bad Request") || !strings.Contains(text, want) {
			t.Errorf("%s got\n%s\nwant status 400 and %q", body, text, want)
		}
	}
}
