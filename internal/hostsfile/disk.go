package hostsfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// contents is a file as it was read. Its info is nil if there was none.
type contents struct {
	path string
	text string
	info fs.FileInfo
}

func read(path string) (contents, error) {
	// Replacing a symbolic link would cut the file off from whatever manages it.
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Lstat(path); err == nil {
			return contents{}, errors.New("it is a symbolic link to nothing")
		}
		return contents{path: path}, nil
	}
	if err != nil {
		return contents{}, err
	}
	info, err := os.Stat(target)
	if err != nil {
		return contents{}, err
	}
	if !info.Mode().IsRegular() {
		return contents{}, errors.New("it is not a regular file")
	}
	data, err := os.ReadFile(target)
	return contents{target, string(data), info}, err
}

// replace swaps in a new file in one step. Where only the file itself may be
// written, as with a bind mount in a container or a service, it patches it.
func (c contents) replace(text string) error {
	err := c.swap(text)
	if c.info != nil && (errors.Is(err, syscall.EBUSY) || errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission)) {
		return c.patch(text)
	}
	return err
}

func (c contents) swap(text string) error {
	dir := filepath.Dir(c.path)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, "."+filepath.Base(c.path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(text)
	if err := errors.Join(err, c.copyAccess(f), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), c.path)
}

func (c contents) copyAccess(f *os.File) error {
	if c.info == nil {
		return f.Chmod(0o644) // resolvers run as any user
	}
	owner := c.info.Sys().(*syscall.Stat_t)
	return errors.Join(f.Chown(int(owner.Uid), int(owner.Gid)), f.Chmod(c.info.Mode().Perm()))
}

// patch writes from the first byte that differs, so the lines above the block
// are never at risk. It grows the file first, since that is what a full disk refuses.
func (c contents) patch(text string) error {
	f, err := os.OpenFile(c.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	shared := min(len(text), len(c.text))
	if _, err := f.WriteAt([]byte(text[shared:]), int64(shared)); err != nil {
		return errors.Join(err, f.Truncate(int64(len(c.text))))
	}
	same := 0
	for same < shared && text[same] == c.text[same] {
		same++
	}
	if _, err := f.WriteAt([]byte(text[same:shared]), int64(same)); err != nil {
		return err
	}
	return errors.Join(f.Truncate(int64(len(text))), f.Sync())
}
