// Package gpsd follows this node's position through gpsd's JSON protocol.
package gpsd

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	watchCommand = `?WATCH={"enable":true,"json":true};` + "\n"
	// maxLine is several times gpsd's longest report, the list of satellites.
	maxLine = 64 << 10
)

var errSilent = errors.New("gpsd reports no receiver's position")

// Watch calls set whenever the fix changes, with nil when it is lost, until
// ctx ends. It keeps trying to reach gpsd at address, and logs once an outage.
func Watch(ctx context.Context, address string, log *slog.Logger, set func(*nodestate.Fix)) {
	c := client{address: address, log: log, set: set, silence: 5 * time.Second, pause: time.Second}
	c.run(ctx)
}

type client struct {
	address string
	log     *slog.Logger
	set     func(*nodestate.Fix)
	// silence is how long a fix lasts without a report, and pause the time
	// between connections.
	silence, pause time.Duration

	fix    *nodestate.Fix
	warned bool
}

func (c *client) run(ctx context.Context) {
	for {
		err := c.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		c.lose(err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(c.pause):
		}
	}
}

// follow reads one connection to its end. Silence ends it too, since that
// cannot be told from a dead connection.
func (c *client) follow(ctx context.Context) error {
	conn, err := (&net.Dialer{Timeout: c.silence}).DialContext(ctx, "tcp", c.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(c.silence))
	if _, err := io.WriteString(conn, watchCommand); err != nil {
		return err
	}
	lines := bufio.NewScanner(conn)
	lines.Buffer(nil, maxLine)
	var last report
	for lines.Scan() {
		r, ok := parseReport(lines.Bytes())
		// Of several receivers, the one that has the fix is followed until it loses it.
		if !ok || c.fix != nil && r.Device != last.Device {
			continue
		}
		_ = conn.SetDeadline(time.Now().Add(c.silence))
		last = r.completedBy(last)
		c.take(last.fix())
	}
	switch err := lines.Err(); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errSilent
	case err != nil:
		return err
	}
	return io.EOF
}

func (c *client) take(fix *nodestate.Fix) {
	switch {
	case fix == nil:
		c.lose(errors.New("the receiver has no fix"))
		return
	case c.fix == nil:
		c.log.Info("gpsd has a position")
	case *c.fix == *fix:
		return
	}
	c.fix, c.warned = fix, false
	c.set(new(*fix))
}

func (c *client) lose(reason error) {
	if !c.warned {
		c.log.Warn("no position from gpsd; routing goes on without it", "address", c.address, "reason", reason)
		c.warned = true
	}
	if c.fix != nil {
		c.fix = nil
		c.set(nil)
	}
}
