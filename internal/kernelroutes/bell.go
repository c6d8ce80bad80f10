package kernelroutes

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A bell rings when routes may have changed. The news itself is thrown away and
// the tables are read afresh, so an overrun of the socket loses nothing.
type bell struct{ file *os.File }

func newBell() (bell, error) {
	// IPv4 routes that go with an interface, an address or a next hop get no
	// message of their own.
	return subscribe(unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE | unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | 1<<(unix.RTNLGRP_NEXTHOP-1))
}

func subscribe(groups uint32) (bell, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return bell{}, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		_ = unix.Close(fd)
		return bell{}, fmt.Errorf("subscribe to route changes: %w", err)
	}
	return bell{os.NewFile(uintptr(fd), "netlink")}, nil
}

// wait reports whether the bell rang before the deadline, which may be zero for
// none. It then lets the burst of changes go on for a while, and swallows it.
func (b bell) wait(deadline time.Time, settle time.Duration) (rang bool, err error) {
	var scrap [unix.SizeofNlMsghdr]byte
	_ = b.file.SetReadDeadline(deadline)
	for {
		switch _, err := b.file.Read(scrap[:]); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return rang, nil
		case err != nil && !errors.Is(err, unix.ENOBUFS):
			return rang, err
		case !rang:
			rang = true
			_ = b.file.SetReadDeadline(time.Now().Add(settle))
		}
	}
}

// silent reports whether no news is waiting.
func (b bell) silent() (silent bool) {
	if raw, err := b.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_PEEK|unix.MSG_DONTWAIT)
			silent = errors.Is(err, unix.EAGAIN)
		})
	}
	return silent
}

func (b bell) close() { _ = b.file.Close() }

// Watch calls changed whenever the host's interfaces, addresses or routes may
// have changed, and once at the start. It returns nil when ctx ends.
func Watch(ctx context.Context, changed func()) error {
	b, err := newBell()
	if err != nil {
		return err
	}
	defer b.close()
	defer context.AfterFunc(ctx, b.close)()
	for err == nil {
		changed()
		_, err = b.wait(time.Time{}, minSettle)
	}
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("wait for route changes: %w", err)
}
