package meshlab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/radio"
)

const (
	// readyLine is all that the server ever writes to its standard output.
	readyLine      = "ready\n"
	formTimeout    = time.Minute
	requestTimeout = 5 * time.Second
)

// A request either ends the lab or moves a node. Its answer is the text of an
// error, or the empty string.
type request struct {
	Down bool
	Node int
	To   radio.Position
}

func serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "serve",
		Short:  `Run the lab that "up" has planned`,
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(cmd *cobra.Command, _ []string) error { return serve(cmd.Context(), cmd.OutOrStdout()) },
	}
}

func serve(ctx context.Context, stdout io.Writer) (err error) {
	s, p, err := openSite()
	if err != nil {
		return err
	}
	lock, err := s.lock()
	if err != nil {
		return err
	}
	defer lock.Close()
	network, err := lab.NewNetwork(s.prefix(), p.Topology)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, network.Close()) }()
	listener, err := net.Listen("unix", s.socket())
	if err != nil {
		return err
	}
	defer listener.Close()
	ctx, down := context.WithCancel(ctx)
	defer down()
	go answerRequests(listener, network, down)

	stop, err := startForwarding(ctx, s, p, network)
	if err != nil {
		return err
	}
	defer stop()
	fmt.Fprint(stdout, readyLine)
	<-ctx.Done()
	return nil
}

func startForwarding(ctx context.Context, s site, p plan, network *lab.Network) (stop func(), err error) {
	if p.Plain {
		return func() {}, lab.ForwardPlain(network.Links)
	}
	setMulticast(network.Nodes, p.Multicast)
	setAccess(network.Nodes, p.Topology, p.Access)
	if err := servePages(ctx, s, p.HTTP, network.Nodes); err != nil {
		return nil, err
	}
	mesh, err := lab.NewMesh(s.dir(), p.Programs, network.Nodes)
	if err != nil {
		return nil, err
	}
	return mesh.Stop, formMesh(ctx, mesh, network.Links)
}

// formMesh starts the daemons and waits until they have found each other.
// If it fails, none is left running.
func formMesh(ctx context.Context, mesh *lab.Mesh, links []lab.Link) error {
	if err := mesh.Start(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, formTimeout)
	defer cancel()
	err := mesh.WaitFormed(ctx, links)
	if err != nil {
		mesh.Stop()
	}
	return err
}

func answerRequests(listener net.Listener, medium lab.Medium, down func()) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		if answer(conn, medium).Down {
			down()
		}
	}
}

func answer(conn net.Conn, medium lab.Medium) (r request) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(requestTimeout))
	err := json.NewDecoder(conn).Decode(&r)
	if err == nil && !r.Down {
		err = medium.Move(r.Node, r.To)
	}
	var text string
	if err != nil {
		text = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(text) // The client may have left.
	return r
}

var errServerGone = errors.New(`the lab has stopped running: clear it away with "meshlab down"`)

// ask sends a request to the site's server.
func (s site) ask(r request) error {
	conn, err := net.DialTimeout("unix", s.socket(), requestTimeout)
	if err != nil {
		return errServerGone
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(requestTimeout))
	var text string
	if err := errors.Join(json.NewEncoder(conn).Encode(r), json.NewDecoder(conn).Decode(&text)); err != nil {
		return fmt.Errorf("the lab did not answer: %w", err)
	}
	if text != "" {
		return errors.New(text)
	}
	return nil
}
