package state

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// replace gives a file new contents, so that a power cut leaves the old or the new.
func replace(path string, data []byte) error {
	// One name for every attempt, so that kills leave no litter behind.
	draft := path + ".new"
	_ = os.Remove(draft)
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(draft)
	_, err = f.Write(data)
	if err := cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// syncDir makes a rename or a removal last.
func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) { // not every file system can
		return err
	}
	return nil
}
