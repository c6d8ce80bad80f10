// Package web serves a node's page, metrics and exports over HTTP. It only
// reads, and asks nobody for a password.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"github.com/meshd/meshd/internal/overview"
)

const (
	// maxClients bounds the open connections. Further ones wait in the kernel.
	maxClients     = 32
	maxHeaderBytes = 16 << 10
	// readTimeout bounds a request, and the silence before the next.
	readTimeout = 5 * time.Second
	// writeTimeout allows for a large mesh's map over a slow link.
	writeTimeout = 20 * time.Second
)

// A Server is meshd's HTTP port.
type Server struct {
	listener net.Listener
	http     *http.Server
	// Early is set if the host did not have the address when the port was opened.
	Early bool
}

// Listen opens the port. Its errors are sentences for the user.
func Listen(address string) (*Server, error) {
	l, err := net.Listen("tcp", address)
	early := errors.Is(err, syscall.EADDRNOTAVAIL)
	if early { // a LAN that is down must not keep the mesh down
		l, err = (&net.ListenConfig{Control: freeBind}).Listen(context.Background(), "tcp", address)
	}
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf(`another program is listening on %s ("ss -ltnp" names it); stop it, or give http another port in the config`, address)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("no permission to listen on %s; give http a port above 1023", address)
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %s, which http names: %w", address, err)
	}
	return &Server{
		listener: netutil.LimitListener(l, maxClients),
		http:     &http.Server{ReadTimeout: readTimeout, WriteTimeout: writeTimeout, MaxHeaderBytes: maxHeaderBytes},
		Early:    early,
	}, nil
}

// freeBind lets a socket of either family take an address that the host does not have yet.
func freeBind(_, _ string, c syscall.RawConn) error {
	var set error
	err := c.Control(func(fd uintptr) { set = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_FREEBIND, 1) })
	return errors.Join(err, set)
}

// URL returns the address of the page.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + "/" }

// Serve answers from source until Close, and then returns nil. Call it at most once.
func (s *Server) Serve(source overview.Source, log *slog.Logger) error {
	s.http.Handler = guard(newHandler(source))
	s.http.ErrorLog = slog.NewLogLogger(log.Handler(), slog.LevelDebug)
	if err := s.http.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Close closes the port and cuts off the clients. It may be called without Serve.
func (s *Server) Close() {
	_ = s.http.Close()
	_ = s.listener.Close() // the HTTP server knows it only if Serve has run
}
