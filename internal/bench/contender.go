package bench

import (
	"context"
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/lab"
)

// A Contender is what carries the packets in one trial.
type Contender string

// The contenders. Plain and Kernel are both forwarding on fixed routes, on a radio and on wires.
const (
	Meshd      Contender = "meshd"
	Plain      Contender = "plain"
	PlainCubic Contender = "plain-cubic"
	Babeld     Contender = "babeld"
	WireGuard  Contender = "wireguard-go"
	Yggdrasil  Contender = "yggdrasil"
	Kernel     Contender = "kernel"
)

var contenders = []Contender{Meshd, Plain, PlainCubic, Babeld, WireGuard, Yggdrasil, Kernel}

func (c Contender) title() string {
	switch c {
	case Plain:
		return "plain Wi-Fi"
	case PlainCubic:
		return "plain with CUBIC"
	default:
		return string(c)
	}
}

// installed returns an error if a program that the contender needs is missing.
func (c Contender) installed() error {
	switch c {
	case Meshd:
		_, err := lab.FindPrograms()
		return err
	case WireGuard:
		return errors.Join(need(string(c)), need("wg"))
	case Babeld, Yggdrasil:
		return need(string(c))
	default:
		return nil
	}
}

func need(program string) error {
	if _, err := lab.FindProgram(program); err != nil {
		return fmt.Errorf(`%s is not installed: run "make bench-tools", or leave out what needs it`, program)
	}
	return nil
}

// launch starts the contender, and does not wait for its routes.
func (t *trial) launch(ctx context.Context) error {
	switch t.contender {
	case Meshd:
		return t.launchMeshd()
	case Babeld:
		return t.launchBabeld()
	}
	if err := lab.ForwardPlain(t.links); err != nil {
		return err
	}
	switch t.contender {
	case PlainCubic:
		return t.useCubic()
	case WireGuard:
		return t.launchWireGuard(ctx)
	case Yggdrasil:
		return t.launchYggdrasil(ctx)
	default:
		return nil
	}
}

// awaitRoutes waits until every node has a way to every other.
func (t *trial) awaitRoutes(ctx context.Context) error {
	switch t.contender {
	case Meshd:
		return t.mesh.WaitFormed(ctx, t.links)
	case Babeld:
		return t.await(ctx, t.kernelRoutesComplete)
	default:
		return nil
	}
}

func (t *trial) launchMeshd() error {
	programs, err := lab.FindPrograms()
	if err != nil {
		return err
	}
	if t.mesh, err = lab.StartMesh(t.dir, programs, t.nodes); err != nil {
		return err
	}
	for _, d := range t.mesh.Daemons {
		t.daemons = append(t.daemons, daemon{d.Process, d.LogPath})
	}
	return nil
}

// useCubic names CUBIC on each route, as meshd does on its own.
func (t *trial) useCubic() error {
	return t.atEachNode(func(*lab.Node) error {
		routes, err := netlink.RouteList(nil, netlink.FAMILY_V4)
		for _, r := range routes {
			r.Congctl = "cubic"
			err = errors.Join(err, netlink.RouteReplace(&r))
		}
		return err
	})
}
