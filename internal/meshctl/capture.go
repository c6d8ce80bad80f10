package meshctl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/internal/strict"
)

// defaultMaxMB keeps a forgotten capture from filling a small disk.
const defaultMaxMB = 100

var errEnough = errors.New("the capture has reached its limit")

// A capturer holds the capture command's flags, and how far it has come.
type capturer struct {
	*options
	request api.CaptureRequest
	file    string
	count   int
	maxMB   int
	length  time.Duration

	out     io.Writer // nil until the capture has begun
	buffer  []byte
	size    int64
	packets int
	dropped uint64
}

func captureCommand(o *options) *cobra.Command {
	c := &capturer{options: o, count: math.MaxInt, maxMB: -1}
	cmd := &cobra.Command{
		Use:   "capture",
		Short: "Write the decrypted packets that this node sends, receives and relays, as pcap",
		Long: `Write the decrypted IP packets that this node sends, receives and relays, as pcap.

The capture runs until Ctrl-C or one of its limits. It never holds up traffic: copies
that are not read in time are dropped, and counted at the end. "tcpdump -e" marks the
packets Out, In and P, for relayed.`,
		Example: "  meshctl capture | tcpdump -enr - udp port 5004\n  meshctl capture -w call.pcap --for 30s",
		Args:    noArgs,
		RunE:    c.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&c.file, "write", "w", "-", "write to a new `FILE`; - is standard output")
	flags.FuncP("count", "c", "stop after `N` packets", into(&c.count, between(1, math.MaxInt32)))
	flags.Func("for", "stop after this `TIME`", into(&c.length, strict.ParseDuration))
	flags.Func("max-size", fmt.Sprintf("stop at so many `MEGABYTES`; 0 is no limit (default %d with --write)", defaultMaxMB), into(&c.maxMB, between(0, math.MaxInt32)))
	flags.FuncP("snaplen", "s", "keep only the first `BYTES` of each packet", into(&c.request.SnapLen, between(api.MinPacketSize, api.MaxPacketSize)))
	cmd.SetFlagErrorFunc(shortenFlagError)
	return cmd
}

func (c *capturer) run(cmd *cobra.Command, _ []string) (err error) {
	out := cmd.OutOrStdout()
	switch _, _, onTerminal := terminalSize(out); {
	case c.asJSON:
		return usageError{errors.New("a capture is pcap, not JSON; leave out --json")}
	case c.file == "-" && onTerminal:
		return usageError{errors.New(`pcap is not for a terminal; give --write FILE, or add "| tcpdump -nr -"`)}
	case c.file != "-":
		file, createErr := createCapture(c.file)
		if createErr != nil {
			return createErr
		}
		defer func() {
			if err = errors.Join(err, file.Close()); c.out == nil {
				_ = os.Remove(c.file) // it is empty, and err says why
			}
		}()
		if out = file; c.maxMB < 0 {
			c.maxMB = defaultMaxMB
		}
	}
	return c.copyTo(cmd, out)
}

// createCapture makes a file that only its owner can read, and overwrites none.
func createCapture(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil, fmt.Errorf("%s exists; remove it or give another name", path)
	}
	return file, err
}

func (c *capturer) copyTo(cmd *cobra.Command, out io.Writer) error {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends a write that is stuck
	err := c.client().Capture(ctx, c.request, func(part api.Captured) error {
		if c.out == nil {
			c.out, c.buffer = out, capture.AppendHeader(nil)
			fmt.Fprintln(cmd.ErrOrStderr(), "Capturing; Ctrl-C ends it.")
			if c.length > 0 {
				time.AfterFunc(c.length, stop)
			}
		}
		return c.write(part)
	})
	if c.out == nil {
		return err
	}
	if c.full() {
		fmt.Fprintf(cmd.ErrOrStderr(), "Stopped at %d MB; --max-size allows more.\n", c.maxMB)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%d packets captured, %d dropped from the capture.\n", c.packets, c.dropped)
	if errors.Is(err, errEnough) || errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func (c *capturer) full() bool {
	return c.maxMB > 0 && c.size+int64(len(c.buffer)) >= int64(c.maxMB)*1e6
}

func (c *capturer) enough() bool { return c.packets == c.count || c.full() }

// write writes whole records, so that the file can be read at any time.
func (c *capturer) write(part api.Captured) error {
	c.dropped = part.Dropped
	for _, p := range part.Packets {
		if !c.enough() {
			c.buffer = capture.AppendPacket(c.buffer, p)
			c.packets++
		}
	}
	n, err := c.out.Write(c.buffer)
	c.size, c.buffer = c.size+int64(n), c.buffer[:0]
	switch {
	case err != nil:
		return fmt.Errorf("cannot write the capture: %w", err)
	case c.enough():
		return errEnough
	}
	return nil
}
