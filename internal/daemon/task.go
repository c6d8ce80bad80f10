package daemon

import (
	"context"
	"slices"

	"github.com/meshd/meshd/internal/config"
)

// A task is a goroutine that is started anew when a reload changes one of its keys.
type task struct {
	keys []string
	run  func(ctx context.Context, cfg *config.Config)
	// stop ends the current run and waits for it.
	stop func()
}

// tasks takes the index of the TUN device.
func (l *loop) tasks(mesh int) []*task {
	networks := &networkFollower{l: l, mesh: mesh}
	return []*task{
		{keys: []string{"position", "gpsd"}, run: l.followPosition},
		{keys: []string{"battery"}, run: l.followBattery},
		{keys: []string{"announce", "import", "gateway_check"}, run: networks.follow},
		{keys: []string{"hosts_file"}, run: func(ctx context.Context, cfg *config.Config) { l.hosts.keep(ctx, cfg, l.log) }},
	}
}

func (t *task) start(ctx context.Context, cfg *config.Config) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		t.run(ctx, cfg)
	}()
	t.stop = func() {
		cancel()
		<-done
	}
}

func (t *task) dependsOn(keys []string) bool {
	return slices.ContainsFunc(t.keys, func(key string) bool { return slices.Contains(keys, key) })
}
