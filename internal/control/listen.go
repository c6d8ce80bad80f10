package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
)

const (
	socketMode   = 0o660
	maxPathBytes = 107 // sun_path less the final NUL
)

func checkPath(path string) error {
	switch {
	case path == "" || path[0] == '@' || path[0] == 0:
		// These would be abstract sockets, which have no file mode to guard them.
		return fmt.Errorf("the control socket must be a file, and %q names none", path)
	case len(path) > maxPathBytes:
		return fmt.Errorf("the control socket's path %s is longer than the %d bytes that Linux allows", path, maxPathBytes)
	}
	return nil
}

func listen(path string) (net.Listener, error) {
	if err := checkPath(path); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, listenError(path, err)
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	lc := net.ListenConfig{Control: restrictMode}
	l, err := lc.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, listenError(path, err)
	}
	if err := os.Chmod(path, socketMode); err != nil { // gives back what the umask took
		_ = l.Close()
		return nil, listenError(path, err)
	}
	return l, nil
}

// restrictMode runs before bind, which on Linux creates the file with the
// socket's own mode. So the file is never open to others, whatever the umask.
func restrictMode(_, _ string, c syscall.RawConn) error {
	var chmodErr error
	err := c.Control(func(fd uintptr) { chmodErr = syscall.Fchmod(int(fd), socketMode) })
	return errors.Join(err, chmodErr)
}

// removeStale removes a socket that nothing listens on, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return listenError(path, err)
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket; move it away or set another socket in the config", path)
	}
	conn, err := net.DialTimeout("unix", path, ioTimeout)
	switch {
	case err == nil:
		_ = conn.Close()
		err = syscall.EADDRINUSE
	case errors.Is(err, syscall.ECONNREFUSED):
		err = os.Remove(path)
	}
	if err != nil {
		return listenError(path, err)
	}
	return nil
}

func listenError(path string, err error) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, syscall.EAGAIN): // EAGAIN: its backlog is full
		return fmt.Errorf("another meshd is already listening on %s; stop it or set another socket in the config", path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to create the control socket %s; run as root or set another socket in the config", path)
	}
	return fmt.Errorf("cannot create the control socket %s: %w", path, err)
}
