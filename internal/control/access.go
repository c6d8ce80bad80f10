package control

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// nobody is no user and no group, to the kernel.
const nobody = math.MaxUint32

// An identity is who a client was when it connected.
type identity struct {
	user   uint32
	groups []uint32
}

// mayChange reports whether a client may do more than ask questions. That takes
// root, the socket's owner, or the socket's group unless that is the readers'.
func (s *Server) mayChange(who identity) bool {
	if who.user == 0 || int(who.user) == os.Geteuid() {
		return true
	}
	var file unix.Stat_t
	return unix.Stat(s.path, &file) == nil &&
		(who.user == file.Uid || file.Gid != s.readers && slices.Contains(who.groups, file.Gid))
}

// AdmitReaders opens the socket to a group for questions only. Call it before Serve.
func (s *Server) AdmitReaders(group uint32) error {
	s.readers = group
	return s.openTo(group)
}

func (s *Server) openTo(group uint32) error {
	// Unlike chown, an ACL needs no privilege and leaves the socket's group in place.
	err := unix.Lsetxattr(s.path, "system.posix_acl_access", aclWith(group), 0)
	if errors.Is(err, unix.ENOTSUP) {
		err = os.Lchown(s.path, -1, int(group))
	}
	if err != nil {
		return fmt.Errorf("open %s to group %d: %w", s.path, group, err)
	}
	return nil
}

// aclWith encodes socketMode and one more group, as in linux/posix_acl_xattr.h.
func aclWith(group uint32) []byte {
	const (
		aclVersion, readWrite                     = 2, 6
		owner, ownGroup, namedGroup, mask, others = 0x01, 0x04, 0x08, 0x10, 0x20
	)
	entries := []struct {
		Tag, Rights uint16
		ID          uint32
	}{{owner, readWrite, nobody}, {ownGroup, readWrite, nobody}, {namedGroup, readWrite, group}, {mask, readWrite, nobody}, {others, 0, nobody}}
	acl, _ := binary.Append(binary.LittleEndian.AppendUint32(nil, aclVersion), binary.LittleEndian, entries) // the sizes are fixed
	return acl
}

// identify asks the kernel. A client that it cannot name is nobody.
func identify(conn *net.UnixConn) identity {
	who := identity{user: nobody}
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			if cred, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
				who = identity{cred.Uid, append(peerGroups(fd), cred.Gid)}
			}
		})
	}
	return who
}

// peerGroups returns a client's supplementary groups. x/sys has no call for them.
func peerGroups(fd uintptr) []uint32 {
	const idBytes = 4
	for size := uint32(64 * idBytes); ; {
		groups := make([]uint32, size/idBytes)
		_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_PEERGROUPS,
			uintptr(unsafe.Pointer(&groups[0])), uintptr(unsafe.Pointer(&size)), 0)
		switch errno {
		case 0:
			return groups[:size/idBytes]
		case syscall.ERANGE: // size is now what it takes
		default:
			return nil
		}
	}
}
