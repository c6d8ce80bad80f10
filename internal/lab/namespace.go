// Package lab builds meshes on one Linux host: network namespaces, the radio
// model behind TAP devices, and either meshd or plain kernel forwarding on top.
//
// A Node may stand in any namespace, whoever made it and however it is joined
// to the others. Everything here needs root; see CheckPrivileges.
package lab

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

const namespaceDir = "/run/netns"

// A Namespace is the name of a network namespace, as "ip netns" lists it.
type Namespace string

// Create makes the namespace and brings its loopback device up.
func (ns Namespace) Create() error {
	err := onSpareThread(func() error {
		if err := shareNamespaceDir(); err != nil {
			return fmt.Errorf("prepare %s: %w", namespaceDir, err)
		}
		h, err := netns.NewNamed(string(ns))
		if err != nil {
			return err
		}
		defer h.Close()
		return setUp("lo")
	})
	if err != nil {
		return fmt.Errorf("create namespace %s: %w", ns, err)
	}
	return nil
}

// shareNamespaceDir makes the directory a shared mount, under the lock that
// iproute2 takes for the same step. Left to a later "ip netns add", that step
// would mount over our namespaces, and they could not be deleted.
func shareNamespaceDir() error {
	if err := os.MkdirAll(namespaceDir, 0o755); err != nil {
		return err
	}
	dir, err := os.Open(namespaceDir)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	share := func() error { return unix.Mount("", namespaceDir, "", unix.MS_SHARED|unix.MS_REC, "") }
	if err := share(); !errors.Is(err, unix.EINVAL) { // EINVAL: not a mount point yet.
		return err
	}
	if err := unix.Mount(namespaceDir, namespaceDir, "", unix.MS_BIND|unix.MS_REC, ""); err != nil {
		return err
	}
	return share()
}

// Do runs f on a thread inside the namespace. Sockets that f opens and
// processes that it starts stay there; goroutines that it starts do not.
func (ns Namespace) Do(f func() error) error {
	return onSpareThread(func() error {
		h, err := netns.GetFromName(string(ns))
		if err != nil {
			return fmt.Errorf("open namespace %s: %w", ns, err)
		}
		if err := errors.Join(netns.Set(h), h.Close()); err != nil {
			return fmt.Errorf("enter namespace %s: %w", ns, err)
		}
		return f()
	})
}

// Delete kills the processes inside the namespace, which would otherwise keep
// it alive, and removes it. A namespace that is already gone is no error.
func (ns Namespace) Delete() error {
	info, err := os.Stat(filepath.Join(namespaceDir, string(ns)))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	if err == nil {
		killMembers(info)
		err = netns.DeleteNamed(string(ns))
	}
	if err != nil {
		return fmt.Errorf("delete namespace %s: %w", ns, err)
	}
	return nil
}

func killMembers(namespace os.FileInfo) {
	entries, _ := os.ReadDir("/proc")
	for _, e := range entries {
		pid, err := strconv.Atoi(e.Name())
		if err != nil || pid == os.Getpid() {
			continue
		}
		if info, err := os.Stat("/proc/" + e.Name() + "/ns/net"); err == nil && os.SameFile(info, namespace) {
			_ = unix.Kill(pid, unix.SIGKILL) // It may have ended meanwhile.
		}
	}
}

// onSpareThread runs f on a thread that ends with it, so that f may change the
// thread's namespaces and priority for good.
func onSpareThread(f func() error) error {
	result := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == os.Getpid() {
			// The main thread never ends, and stands for the process in /proc.
			// Holding it forces the next attempt on to another.
			defer runtime.UnlockOSThread()
			result <- onSpareThread(f)
			return
		}
		result <- f()
	}()
	return <-result
}

// setUp brings up a device of the calling thread's namespace.
func setUp(device string) error {
	link, err := netlink.LinkByName(device)
	if err == nil {
		err = netlink.LinkSetUp(link)
	}
	if err != nil {
		return fmt.Errorf("bring %s up: %w", device, err)
	}
	return nil
}

// sysctl sets a value, such as "net/ipv4/ip_forward", in the calling thread's namespace.
func sysctl(value string, path ...string) error {
	return os.WriteFile("/proc/sys/"+strings.Join(path, "/"), []byte(value), 0)
}
