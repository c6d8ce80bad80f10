package meshlab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/lab"
)

func upCommand() *cobra.Command {
	var p plan
	var rate, access, multicast string
	cmd := &cobra.Command{
		Use:   "up TOPOLOGY",
		Short: "Start a lab in the background and wait until its mesh has formed",
		Long: "Start a lab in the background and wait until its mesh has formed.\n\nTOPOLOGY is " + topologyHelp +
			".\nSet " + nameEnv + " to run several labs side by side.",
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if p.Topology, err = parseTopology(strings.Join(args, " "), rate); err != nil {
				return usageError{err}
			}
			if p.Access, err = parseAccess(access); err != nil {
				return usageError{err}
			}
			if p.Multicast, err = parseMulticast(multicast); err != nil {
				return usageError{err}
			}
			if p.Plain && cmd.Flags().Changed("access") {
				return usageError{errors.New("--access is for meshd, which --plain does not run")}
			}
			if p.Plain && p.HTTP != "" {
				return usageError{errors.New("--http is for meshd, which --plain does not run")}
			}
			if _, err := netip.ParseAddrPort(p.HTTP); err != nil && p.HTTP != "" {
				return usageError{fmt.Errorf("--http: %q is not an IP address and a port, such as %s", p.HTTP, pageAddress)}
			}
			return up(cmd, p)
		},
	}
	cmd.Flags().StringVar(&rate, "rate", "", rateHelp)
	registerMulticast(cmd.Flags(), &multicast)
	registerAccess(cmd.Flags(), &access)
	cmd.Flags().StringVar(&p.HTTP, "http", "", "serve the nodes' web pages on this `ADDRESS:PORT` (default "+pageAddress+", or a free port)")
	cmd.Flags().BoolVar(&p.Plain, "plain", false, "forward with the kernel on fixed routes, in place of meshd")
	return cmd
}

func up(cmd *cobra.Command, p plan) error {
	s, err := currentSite()
	if err != nil {
		return err
	}
	if err := checkHost(cmd.ErrOrStderr()); err != nil {
		return err
	}
	if !p.Plain {
		if p.Programs, err = lab.FindPrograms(); err != nil {
			return err
		}
	}
	if err := s.create(p); err != nil {
		return err
	}
	nodes, out, start := s.nodes(p), cmd.OutOrStdout(), time.Now()
	last := nodes[len(nodes)-1]
	fmt.Fprintf(out, "Starting n1 to %s (%s to %s)...\n", last.Name(), nodes[0].Addr(), last.Addr())
	if err := startServer(cmd.Context(), s); err != nil {
		return errors.Join(err, s.remove())
	}
	fmt.Fprintf(out, "Up after %.1f s. Its files are in %s.\n  meshlab exec n1 ping %s\n",
		time.Since(start).Seconds(), s.dir(), last.Addr())
	if !p.Plain {
		fmt.Fprintln(out, "  meshlab exec n1 meshctl nodes")
	}
	fmt.Fprintln(out, "  meshlab down")
	if url, err := os.ReadFile(s.path(pageFile)); err == nil { // a plain lab has none
		fmt.Fprintf(out, "The map, as n1 sees it: %sn1/\n", url)
	}
	return nil
}

// startServer returns when the lab is ready, or else when the server has ended.
func startServer(ctx context.Context, s site) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	log, err := os.Create(s.path("lab.log"))
	if err != nil {
		return err
	}
	defer log.Close()
	server := exec.Command(self, "serve")
	server.Dir, server.Stderr = "/", log
	server.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	stdout, err := server.StdoutPipe()
	if err != nil {
		return err
	}
	if err := server.Start(); err != nil {
		return err
	}
	keep := context.AfterFunc(ctx, func() { _ = server.Process.Signal(syscall.SIGTERM) })
	_, err = io.ReadFull(stdout, make([]byte, len(readyLine)))
	if keep() && err == nil {
		return server.Process.Release()
	}
	err = server.Wait()
	if said, _ := os.ReadFile(log.Name()); len(said) > 0 {
		return errors.New(strings.TrimSpace(strings.TrimPrefix(string(said), "meshlab: ")))
	}
	return errors.Join(errors.New("the lab ended as it started"), err)
}
