// Package daemon joins the I/O-free node to the operating system.
//
// Three kinds of goroutine share no state. The data path (package datapath)
// owns the forwarder, the ports and the TUN device's packets. The control loop
// owns the node. Everything that can wait on the kernel or on a reader has a
// goroutine of its own beside them: link watchers, tunnels' callers, the sources
// of the node's readings, the writers of routes, names, flows and the log, the
// reloader, the watchdog's feeder and the control socket's clients.
package daemon

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"os"
	"sync"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/daemon/datapath"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/state"
	"github.com/meshd/meshd/internal/version"
	"github.com/meshd/meshd/pkg/tun"
)

// Options describes a run of the daemon.
type Options struct {
	Config *config.Config
	// ConfigPath is read again whenever Reload delivers.
	ConfigPath string
	Reload     <-chan os.Signal
	// Log must not block; see journal.Queue.
	Log *slog.Logger
	// LostLines counts the lines that Log has left out.
	LostLines func() uint64
}

// Run runs a node until ctx ends, says goodbye to its neighbours, and removes
// what it has added to the system. Its errors are sentences for the user.
func Run(ctx context.Context, opts Options) error {
	if err := checkCapabilities(); err != nil {
		return err
	}
	// The socket comes first: it tells a second meshd apart from other trouble.
	server, err := control.Listen(opts.Config.Socket)
	if err != nil {
		return err
	}
	defer server.Close()
	server.Log = opts.Log
	admitReaders(server, opts)
	device, err := createTUN(opts.Config)
	if err != nil {
		return err
	}
	defer device.Close()
	logGroupRoutes(opts.Log, device)
	// The page may be on an address of the TUN device.
	page, err := listenPage(opts.Config.HTTP)
	if err != nil {
		return err
	}
	defer page.close()

	links, err := openLinks(opts.Config.Interfaces, device.Index())
	if err != nil {
		return err
	}
	clock := datapath.NewClock()
	wantRealtime := links.maySlot()
	setCongestion(device, opts.Config.Congestion, wantRealtime, opts.Log)
	path, err := datapath.New(datapath.Options{
		Clock: clock, TUN: device, Ports: len(links), Tunnels: links.tunnels(), Realtime: wantRealtime,
	})
	if err != nil {
		links.close()
		return err
	}
	if err := path.RealtimeError(); err != nil {
		opts.Log.Warn("no real-time priority, so slots have wider guards and carry less; grant CAP_SYS_NICE to get it", "reason", err)
	}
	dir := state.Open(opts.Config.StateDir)
	defer dir.Close()
	keeper := newKeeper(dir, clock.Now, opts.Log, new(concerns))
	nodeOpts := node.Options{Config: opts.Config, Realtime: wantRealtime && path.RealtimeError() == nil, Log: opts.Log, IO: path.IO(), Restore: keeper.load()}
	_, _ = rand.Read(nodeOpts.Seed[:]) // never fails
	n, forwarder := node.New(clock.Now(), nodeOpts)
	keeper.set(n.Asked())
	path.Run(forwarder)

	l := newLoop(opts, clock, n, path, keeper)
	page.serve(backend{l, server}, opts.Log)
	err = serve(ctx, opts, l, links, device, server)
	return errors.Join(err, path.Close())
}

// serve runs the control loop with its helpers, and returns when all have ended.
func serve(ctx context.Context, opts Options, l *loop, links links, device *tun.Device, server *control.Server) error {
	for _, link := range links {
		l.setLink(link.update(link.first))
	}
	ctx, stop := context.WithCancel(ctx)
	var serveErr error
	var helpers sync.WaitGroup
	for _, link := range links {
		if link.tunnel != nil {
			helpers.Go(func() { link.tunnel.Call(ctx, opts.Log.With("tunnel", link.Name)) })
			continue
		}
		helpers.Go(func() { link.watch(ctx, l.links) })
		helpers.Go(func() { l.followStations(ctx, link) })
	}
	reloader := reloader{l: l, path: opts.ConfigPath, running: opts.Config, tasks: l.tasks(device.Index())}
	helpers.Go(func() { reloader.run(ctx, opts.Reload) })
	helpers.Go(func() { l.keeper.run(ctx) })
	helpers.Go(func() { l.routes.watch(ctx, opts.Log) })
	helpers.Go(func() { l.routes.run(ctx, device, opts.Log) })
	helpers.Go(func() { trimHeap(ctx) })
	helpers.Go(func() { l.watchdog.run(ctx, opts.Log) })
	helpers.Go(func() {
		defer stop()
		serveErr = server.Serve(backend{l, server})
	})

	announce(opts)
	l.run(ctx)
	notify(opts.Log, daemon.SdNotifyStopping)
	stop()
	l.leave()
	_ = server.Close()
	helpers.Wait()
	return serveErr
}

func admitReaders(server *control.Server, opts Options) {
	if opts.Config.ReadGroup == "" {
		return
	}
	group, err := config.GroupID(opts.Config.ReadGroup)
	if err == nil {
		err = server.AdmitReaders(group)
	}
	if err != nil {
		opts.Log.Warn("read_group has no access to the control socket", "reason", err)
	}
}

func announce(opts Options) {
	cfg := opts.Config
	for _, note := range cfg.Notes {
		opts.Log.Warn(note)
	}
	opts.Log.Info("meshd is running", "version", version.String(), "name", cfg.Name, "tun", cfg.TUN, "socket", cfg.Socket)
	notify(opts.Log, daemon.SdNotifyReady)
}

// notify tells systemd, if it started the process.
func notify(log *slog.Logger, state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		log.Warn("cannot notify systemd", "reason", err)
	}
}
