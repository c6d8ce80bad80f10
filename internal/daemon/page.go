package daemon

import (
	"log/slog"
	"sync"

	"github.com/meshd/meshd/internal/web"
)

// page is the web server of a node, which may have none.
type page struct {
	server  *web.Server
	serving sync.WaitGroup
}

func listenPage(address string) (p *page, err error) {
	if p = new(page); address != "" {
		p.server, err = web.Listen(address)
	}
	return p, err
}

// serve returns at once. The mesh goes on if the server fails.
func (p *page) serve(b backend, log *slog.Logger) {
	if p.server == nil {
		return
	}
	log.Info("serving the web page and the metrics", "url", p.server.URL())
	if p.server.Early {
		log.Warn("this host does not have the address that http names, so the page waits for it", "url", p.server.URL())
	}
	p.serving.Go(func() {
		if err := p.server.Serve(b, log); err != nil {
			log.Error("the web page is no longer served", "reason", err)
		}
	})
}

func (p *page) close() {
	if p.server != nil {
		p.server.Close()
		p.serving.Wait()
	}
}
