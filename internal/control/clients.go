package control

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// maxClients bounds the connections of those who may change things, and apart
// from them those of readers, who thus cannot lock the operator out.
const maxClients = 256

// A client is a connection that counts against a limit until it is closed.
type client struct {
	*net.UnixConn
	mayChange bool
	leave     func()
	tally     *tally

	// unanswered counts the bytes that have come since the last reply.
	unanswered       atomic.Int64
	answered, blamed atomic.Bool
}

// A tally counts the clients that were turned away or cut off.
type tally struct{ tooMany, tooLarge, tooSlow atomic.Uint64 }

// Read and Write keep the tally, since net/http enforces its limits without a word.
func (c *client) Read(b []byte) (int, error) {
	n, err := c.UnixConn.Read(b)
	switch waiting := c.unanswered.Add(int64(n)); {
	case waiting > maxRequestBytes:
		c.blame(&c.tally.tooLarge)
	case errors.Is(err, os.ErrDeadlineExceeded) && (waiting > 0 || !c.answered.Load()):
		c.blame(&c.tally.tooSlow)
	}
	return n, err
}

func (c *client) Write(b []byte) (int, error) {
	c.unanswered.Store(0)
	c.answered.Store(true)
	n, err := c.UnixConn.Write(b)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.blame(&c.tally.tooSlow)
	}
	return n, err
}

func (c *client) blame(counter *atomic.Uint64) {
	if !c.blamed.Swap(true) {
		counter.Add(1)
	}
}

func (c *client) Close() error {
	c.leave()
	return c.UnixConn.Close()
}

// A doorman is a listener that finds out who connects, and hangs up on one too many.
type doorman struct {
	net.Listener
	server *Server

	operators, readers atomic.Int32
	warned             time.Time
}

func (d *doorman) Accept() (net.Conn, error) {
	for {
		conn, err := d.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &client{UnixConn: conn.(*net.UnixConn), tally: &d.server.tally}
		present := &d.readers
		if c.mayChange = d.server.mayChange(identify(c.UnixConn)); c.mayChange {
			present = &d.operators
		}
		c.leave = sync.OnceFunc(func() { present.Add(-1) })
		if present.Add(1) <= maxClients {
			return c, nil
		}
		refused := d.server.tally.tooMany.Add(1)
		_ = c.Close()
		if time.Since(d.warned) >= time.Minute {
			d.warned = time.Now()
			d.server.Log.Warn("the control socket has too many clients, and turns new ones away", "most", maxClients, "turned_away", refused)
		}
	}
}

// Refusals counts the clients that were turned away or cut off, by reason.
func (s *Server) Refusals() map[string]uint64 {
	return map[string]uint64{
		"too_many_clients":  s.tally.tooMany.Load(),
		"request_too_large": s.tally.tooLarge.Load(),
		"client_too_slow":   s.tally.tooSlow.Load(),
	}
}

type clientKey struct{}

func withClient(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, clientKey{}, conn)
}

// guard lets readers only GET, which neither changes the node nor makes it send.
func guard(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if c, ok := r.Context().Value(clientKey{}).(*client); r.Method == http.MethodGet || ok && c.mayChange {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusForbidden)
		_ = json.NewEncoder(w).Encode(failure{"this user may only look; run the command as root or as a member of the socket's group"})
	}
}
