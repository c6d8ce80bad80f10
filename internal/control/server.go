package control

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

// closeGrace is how long Close lets requests in progress send their reply.
const closeGrace = time.Second

// Server is meshd's end of the control socket.
type Server struct {
	// Log may be replaced before Serve.
	Log *slog.Logger

	path string
	// readers is the group of AdmitReaders, or nobody.
	readers  uint32
	tally    tally
	listener net.Listener
	http     *http.Server
	// closing ends with Close, and every request's context with it.
	closing context.Context
	close   func() error
}

// Listen creates the socket, with mode 0660, and its directory. It replaces a
// socket that a dead daemon left, and fails if a live one holds it.
func Listen(path string) (*Server, error) { return newServer(path, ioTimeout) }

// newServer cuts off a client that takes longer than patience to send its
// request, or to read the reply.
func newServer(path string, patience time.Duration) (*Server, error) {
	l := &place{path: path, check: min(patience, placeCheck)}
	if err := l.open(); err != nil {
		return nil, err
	}
	closing, cancel := context.WithCancel(context.Background())
	s := &Server{Log: slog.New(slog.DiscardHandler), path: path, readers: nobody, listener: l, closing: closing}
	l.remade = s.remade
	s.http = &http.Server{
		BaseContext:    func(net.Listener) context.Context { return closing },
		ConnContext:    withClient,
		ReadTimeout:    patience,
		WriteTimeout:   patience,
		MaxHeaderBytes: maxRequestBytes,
	}
	s.close = sync.OnceValue(func() error {
		cancel()
		return s.shutdown()
	})
	return s, nil
}

func (s *Server) remade(err error) {
	if err == nil && s.readers != nobody {
		err = s.openTo(s.readers)
	}
	if err != nil {
		s.Log.Warn("the control socket was removed, and cannot be put back as it was", "reason", err)
	} else {
		s.Log.Warn("the control socket was removed, and is back", "socket", s.path)
	}
}

// Serve answers requests from b until Close, and then returns nil. Call it
// at most once.
func (s *Server) Serve(b Backend) error {
	s.http.Handler = guard(newHandler(b, s.http.WriteTimeout))
	s.http.ErrorLog = slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn) // its own would block on stderr
	if err := s.http.Serve(&doorman{Listener: s.listener, server: s}); s.closing.Err() == nil {
		return fmt.Errorf("control socket: %w", err)
	}
	return nil
}

// Close cancels the requests in progress and removes the socket. It may be
// called without Serve, and more than once.
func (s *Server) Close() error { return s.close() }

func (s *Server) shutdown() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // cuts off the clients that linger
	}
	// The HTTP server knows the listener only if Serve has run.
	if err := s.listener.Close(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}
