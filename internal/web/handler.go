package web

import (
	"compress/gzip"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"strings"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/export"
	"github.com/meshd/meshd/internal/metrics"
	"github.com/meshd/meshd/internal/overview"
)

//go:embed page
var files embed.FS

// packFrom is the size from which an answer is worth a compressor's memory.
const packFrom = 16 << 10

var errNoSuchMetric = errors.New("this node has no such metric")

func newHandler(source overview.Source) http.Handler {
	c := &cache{source: source, routes: make(map[string]*kept[[]api.Route])}
	page, _ := fs.Sub(files, "page") // fails only for a malformed name
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServerFS(page))
	mux.Handle("/metrics", metrics.Handler(c.getOverview))
	mux.Handle("/view.json", c.serve("application/json", c.view))
	mux.Handle("/netjson", c.serve("application/json", func(_ *http.Request, o overview.Overview) ([]byte, error) {
		return export.NetJSON(o.Topology)
	}))
	mux.Handle("/dot", c.serve("text/plain; charset=utf-8", func(_ *http.Request, o overview.Overview) ([]byte, error) {
		return export.Dot(o.Topology), nil
	}))
	return mux
}

// view is all that the page shows. It is the page's own, and may change with it.
func (c *cache) view(r *http.Request, o overview.Overview) ([]byte, error) {
	routes, err := c.getRoutes(o, r.URL.Query().Get("metric"))
	if err != nil {
		return nil, err
	}
	// A warning may quote the config, which is not for all who can see the page.
	warnings := len(o.Status.Warnings)
	o.Status.Warnings, o.Status.Keys = nil, nil
	return json.Marshal(struct {
		overview.Overview
		Routes   []api.Route `json:"routes"`
		Warnings int         `json:"warnings"`
	}{o, routes, warnings})
}

func (c *cache) serve(contentType string, render func(*http.Request, overview.Overview) ([]byte, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		o, err := c.getOverview()
		var body []byte
		if err == nil {
			body, err = render(r, o)
		}
		switch {
		case errors.Is(err, errNoSuchMetric):
			http.Error(w, err.Error(), http.StatusNotFound)
		case err != nil:
			http.Error(w, "the node does not answer: "+err.Error(), http.StatusServiceUnavailable)
		default:
			w.Header().Set("Content-Type", contentType)
			send(w, r, body)
		}
	}
}

// send packs a large body, which may have to cross the mesh. Writes fail only if
// the client has gone.
func send(w http.ResponseWriter, r *http.Request, body []byte) {
	if len(body) < packFrom || !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		_, _ = w.Write(body)
		return
	}
	w.Header().Set("Content-Encoding", "gzip")
	packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for an unknown level
	_, _ = packer.Write(body)
	_ = packer.Close()
}
