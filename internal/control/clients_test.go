package control_test

import (
	"net"
	"testing"

	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/control/controltest"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestOneClientTooManyIsTurnedAwayAndCounted(t *testing.T) {
	path := controltest.SocketPath(t)
	server, err := control.NewServer(path, 2*longWait)
	must(t, err)
	controltest.Run(t, server, barn())
	var present []*net.UnixConn
	for range control.MaxClients {
		present = append(present, send(t, path, ""))
	}
	wantCutOff(t, send(t, path, ""))
	if got := server.Refusals()["too_many_clients"]; got != 1 {
		t.Errorf("%d were turned away", got)
	}
	must(t, present[0].Close())
	sandbox.Eventually(t, "there is room again", func() bool {
		_, err := control.NewClient(path).Status(t.Context())
		return err == nil
	})
}
