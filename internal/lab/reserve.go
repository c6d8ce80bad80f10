package lab

import (
	"context"
	"errors"
	"net/netip"
	"os/exec"
	"strconv"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/traffic"
)

// PromisedLossPercent is the most that an admitted flow may lose.
const PromisedLossPercent = 0.5

// meshctlRefused is meshctl's exit status for a reservation that is refused.
const meshctlRefused = 3

// Reserve asks for a stream, with further flags of "meshctl reserve". A maxDelay
// of zero accepts any. A refusal is no error: it is the state of the flow.
func (d *Daemon) Reserve(ctx context.Context, to netip.Addr, spec traffic.Spec, maxDelay time.Duration, flags ...string) (flow api.Flow, err error) {
	args := append([]string{
		"reserve", "--to", to.String(), "--rate", spec.Rate.String(),
		"--packet-size", strconv.Itoa(spec.PacketSize), "--port", strconv.Itoa(int(spec.Port)),
	}, flags...)
	if maxDelay > 0 {
		args = append(args, "--max-delay", maxDelay.String())
	}
	err = d.Ctl(ctx, &flow, args...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == meshctlRefused && flow.State == api.FlowRefused {
		return flow, nil
	}
	return flow, err
}
