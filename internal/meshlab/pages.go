package meshlab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"os"
	"syscall"

	"github.com/meshd/meshd/internal/lab"
)

const (
	// pageAddress is where each daemon listens in its namespace, and where the lab
	// would like to listen on the host.
	pageAddress = "127.0.0.1:9477"
	// pageFile holds the URL under which the lab has come to serve the pages.
	pageFile = "url"
)

// servePages has each node's daemon serve its page, and until ctx ends passes the
// host's requests for /n1/, /n2/ and so on into the namespaces.
func servePages(ctx context.Context, s site, address string, nodes []*lab.Node) error {
	listener, err := listenOnHost(address)
	if err != nil {
		return fmt.Errorf("cannot serve the web pages: %w; give --http another address", err)
	}
	mux := http.NewServeMux()
	mux.Handle("/{$}", http.RedirectHandler("/n1/", http.StatusFound))
	private := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	for _, n := range nodes {
		n.HTTP = pageAddress
		mux.Handle("/"+n.Name()+"/", http.StripPrefix("/"+n.Name(), proxyInto(n, private)))
	}
	server := &http.Server{Handler: mux, ReadHeaderTimeout: requestTimeout, IdleTimeout: requestTimeout}
	go func() { _ = server.Serve(listener) }() // It ends with Close.
	context.AfterFunc(ctx, func() { _ = server.Close() })
	return os.WriteFile(s.path(pageFile), []byte("http://"+listener.Addr().String()+"/"), 0o600)
}

func listenOnHost(address string) (net.Listener, error) {
	if address != "" {
		return net.Listen("tcp", address)
	}
	listener, err := net.Listen("tcp", pageAddress)
	if errors.Is(err, syscall.EADDRINUSE) {
		return net.Listen("tcp", "127.0.0.1:0")
	}
	return listener, err
}

// proxyInto passes on the browser's Host header if keepHost is set, so that the
// daemon's check of it covers the lab's address too.
func proxyInto(n *lab.Node, keepHost bool) http.Handler {
	return &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", pageAddress
			if !keepHost {
				r.Out.Host = pageAddress
			}
		},
		Transport: &http.Transport{
			IdleConnTimeout: requestTimeout,
			DialContext: func(ctx context.Context, network, address string) (conn net.Conn, err error) {
				err = n.Do(func() error {
					conn, err = new(net.Dialer).DialContext(ctx, network, address)
					return err
				})
				return conn, err
			},
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, fmt.Sprintf("meshd at %s does not answer: %v", n.Name(), err), http.StatusBadGateway)
		},
	}
}
