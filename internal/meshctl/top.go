package meshctl

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/overview"
	"github.com/meshd/meshd/internal/safetext"
)

const minTopInterval = 100 * time.Millisecond

// A top holds the top command's flags.
type top struct {
	*options
	interval time.Duration
	count    int
}

func topCommand(o *options) *cobra.Command {
	t := &top{options: o, interval: time.Second}
	cmd := &cobra.Command{
		Use:   "top",
		Short: "Keep this node's traffic, flows, refusals, neighbors and drops on the screen",
		Long: `Keep this node's traffic, flows, refusals, neighbors and drops on the screen, until q.

On a terminal it waits for a meshd that has stopped. With --count, or into a pipe,
it prints one view after another, and with --json one object a line.`,
		Args: noArgs,
		RunE: t.run,
	}
	cmd.Flags().Func("count", "print `N` views and end", into(&t.count, between(1, 1_000_000)))
	cmd.Flags().Func("interval", "look this much `TIME` apart (default 1s)", into(&t.interval, atLeast(minTopInterval)))
	cmd.SetFlagErrorFunc(shortenFlagError)
	return cmd
}

func (t *top) run(cmd *cobra.Command, _ []string) error {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	now, err := overview.Take(ctx, t.client())
	if err != nil {
		return err
	}
	_, _, onScreen := terminalSize(cmd.OutOrStdout())
	show := t.print
	if onScreen = onScreen && !t.asJSON && t.count == 0; onScreen {
		show = draw
		defer onQuitKey(stop)()
		fmt.Fprint(cmd.OutOrStdout(), enterScreen)
		defer fmt.Fprint(cmd.OutOrStdout(), leaveScreen)
	}
	before, ticks := now, time.Tick(t.interval)
	for shown := 1; ; shown++ {
		if err := show(cmd, before, now, err); err != nil || shown == t.count {
			return err
		}
		select {
		case <-ticks:
		case <-ctx.Done():
		}
		before = now
		if now, err = overview.Take(ctx, t.client()); ctx.Err() == context.Canceled {
			return nil
		}
	}
}

// print adds a view to the output, or passes on the failure to get it.
func (t *top) print(cmd *cobra.Command, before, now overview.Overview, failure error) error {
	if failure != nil {
		return failure
	}
	if !t.asJSON {
		return write(cmd, formatTop(before, now)+"\n")
	}
	return json.NewEncoder(cmd.OutOrStdout()).Encode(now)
}

// draw replaces the screen with a view, or with the failure to get it.
func draw(cmd *cobra.Command, before, now overview.Overview, failure error) error {
	text := formatTop(before, now)
	if failure != nil {
		text = "Waiting for meshd; q quits.\n  " + safetext.Escape(failure.Error())
	}
	width, height, _ := terminalSize(cmd.OutOrStdout())
	return write(cmd, redraw(text, width, height))
}
