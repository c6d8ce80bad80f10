package lab

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"
)

// stopGrace is how long a process has to tidy up before it is killed.
const stopGrace = 3 * time.Second

// A Process is a program that runs inside a namespace. It is killed if the
// process that started it dies.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
	err  error
}

// Start starts cmd inside the namespace, with its monotonic clock ahead of the
// host's by clockOffset if the host allows that; see Shortcomings.
func (ns Namespace) Start(cmd *exec.Cmd, clockOffset time.Duration) (*Process, error) {
	// Its own group keeps Ctrl-C from the process, so that its owner stops it in order.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	p := &Process{cmd: cmd, done: make(chan struct{})}
	started := make(chan struct{})
	go func() {
		defer close(p.done)
		p.err = ns.Do(func() error {
			if err := shiftClockIfAllowed(clockOffset); err != nil {
				return err
			}
			if err := cmd.Start(); err != nil {
				return err
			}
			close(started)
			return cmd.Wait() // Pdeathsig watches this thread, so it must outlive the child.
		})
	}()
	select {
	case <-started:
	case <-p.done:
		if cmd.Process == nil {
			return nil, p.err
		}
	}
	return p, nil
}

// Exec replaces this process with a program inside the node, on the node's
// clock. It returns only if that fails.
func (n *Node) Exec(path string, args []string) error {
	return n.Do(func() error {
		if err := shiftClockIfAllowed(n.ClockOffset()); err != nil {
			return err
		}
		return fmt.Errorf("run %s: %w", path, syscall.Exec(path, args, os.Environ()))
	})
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait waits for the process to end and returns what exec.Cmd.Wait would.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal to the process.
func (p *Process) Signal(sig os.Signal) error { return p.cmd.Process.Signal(sig) }

// Stop asks the process to end, kills it if it will not, and waits for it.
func (p *Process) Stop() error {
	_ = p.Signal(syscall.SIGTERM) // Wait tells if it had already ended.
	kill := time.AfterFunc(stopGrace, func() { _ = p.Signal(syscall.SIGKILL) })
	defer kill.Stop()
	return p.Wait()
}
