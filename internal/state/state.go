// Package state keeps what outlasts a restart in meshd's state directory: the
// flows that users have asked for. Nothing else depends on the directory, so a
// node runs without it.
package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/strict"
)

const (
	fileName     = "flows.jsonl"
	maxFileBytes = 4 << 20
)

// A Flow is a reservation that starts at this node.
type Flow struct {
	Number uint16       `json:"number"`
	Spec   api.FlowSpec `json:"spec"`
	// Left is what remains of Spec.For; zero if the flow has no end.
	Left time.Duration `json:"left_ns,omitempty"`
}

// A Dir is a state directory. It belongs to one goroutine.
type Dir struct {
	path string
	now  func() stamp
	lock *os.File
	// taken is set for good if another process had the directory first.
	taken error
	// unread is set while the file holds flows that Load could not get at.
	unread bool
}

// Open never fails: what is wrong with the directory shows in Load and Save.
func Open(path string) *Dir { return &Dir{path: path, now: readStamp} }

// Close lets other processes use the directory.
func (d *Dir) Close() {
	if d.lock != nil {
		_ = d.lock.Close()
	}
}

func (d *Dir) file() string { return filepath.Join(d.path, fileName) }

// claim makes the directory if it is missing, and keeps other daemons out of it.
func (d *Dir) claim() error {
	if d.taken != nil {
		return d.taken
	}
	if err := os.MkdirAll(d.path, 0o700); err != nil || d.lock != nil {
		return err
	}
	lock, err := os.Open(d.path)
	if err != nil {
		return err
	}
	// Other errors come from file systems that have no locks.
	if errors.Is(syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		_ = lock.Close()
		d.taken = fmt.Errorf("another meshd uses %s; give each its own state_dir", d.path)
		return d.taken
	}
	d.lock = lock
	return nil
}

// read returns the file, which is nil if there is none. It fails if the file
// must be left alone.
func (d *Dir) read() ([]byte, error) {
	info, err := os.Stat(d.file())
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	if err == nil && !info.Mode().IsRegular() { // opening a FIFO would block
		return nil, fmt.Errorf("%s is not a regular file; move it away", d.file())
	}
	data, _, err := strict.ReadFile(d.file(), maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", d.file(), err)
	}
	if v := versionOf(data); v > version {
		return nil, fmt.Errorf("%s has format %d, from a newer meshd, and is left alone; run that version, or move the file away", d.file(), v)
	}
	return data, nil
}

// Load returns the flows whose time is not over. Beside an error, it returns
// those that it could still read.
func (d *Dir) Load() ([]Flow, error) {
	if _ = d.claim(); d.taken != nil { // a directory that cannot be made holds nothing
		return nil, d.taken
	}
	data, err := d.read()
	if data == nil {
		d.unread = err != nil
		return nil, err
	}
	flows, err := decode(data, d.now())
	if err == nil {
		return flows, nil
	}
	if aside := d.file() + ".damaged"; replace(aside, data) == nil {
		err = fmt.Errorf("%w; there is a copy in %s", err, aside)
	}
	return flows, fmt.Errorf("%s is damaged: %w", d.file(), err)
}

// Save replaces the saved flows in one step. If it fails, the old ones stay.
func (d *Dir) Save(flows []Flow) error {
	old, err := d.read()
	if len(flows) == 0 && (old == nil || d.taken != nil) {
		return nil // nothing of this run is there, and nothing is to be kept
	}
	if err == nil {
		err = d.claim()
	}
	if err == nil && d.unread && old != nil {
		err = replace(d.file()+".unread", old)
	}
	if err != nil {
		return err
	}
	d.unread = false
	if len(flows) == 0 { // this works on a full disk too
		if err := os.Remove(d.file()); err != nil {
			return err
		}
		return syncDir(d.path)
	}
	data, err := encode(flows, d.now())
	if err != nil {
		return err
	}
	return replace(d.file(), data)
}
