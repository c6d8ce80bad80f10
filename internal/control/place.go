package control

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"sync"
	"time"
)

// placeCheck is how often the socket's file is looked for.
const placeCheck = 2 * time.Second

// A place is a listener that makes its file anew when someone removes it, since
// the operator would otherwise be locked out until a restart.
type place struct {
	path  string
	check time.Duration
	// remade is told of each new file, or once of a run of failures to make one.
	remade  func(error)
	failing bool

	mu       sync.Mutex
	listener *net.UnixListener
	file     fs.FileInfo
	closed   bool
}

// open needs the lock, unless the place is new.
func (p *place) open() error {
	l, err := listen(p.path)
	if err != nil {
		return err
	}
	if p.listener != nil {
		_ = p.listener.Close()
	}
	p.listener = l.(*net.UnixListener)
	p.listener.SetUnlinkOnClose(false)
	p.file, _ = os.Lstat(p.path) // if it is gone already, the next check finds that
	return nil
}

// Accept is for one goroutine.
func (p *place) Accept() (net.Conn, error) {
	for {
		_ = p.listener.SetDeadline(time.Now().Add(p.check))
		if conn, err := p.listener.Accept(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return conn, err
		}
		p.mend()
	}
}

func (p *place) mend() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || p.ownsFile() {
		return
	}
	err := p.open()
	if err == nil || !p.failing {
		p.remade(err)
	}
	p.failing = err != nil
}

func (p *place) ownsFile() bool {
	file, err := os.Lstat(p.path)
	return err == nil && os.SameFile(file, p.file)
}

// Close leaves a file that has taken the socket's place.
func (p *place) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed && p.ownsFile() {
		_ = os.Remove(p.path) // the next start removes a stale one
	}
	p.closed = true
	return p.listener.Close()
}

func (p *place) Addr() net.Addr { return &net.UnixAddr{Name: p.path, Net: "unix"} }
