package linklayer

import (
	"errors"
	"fmt"
	"net"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	// The receive buffer rides out a few milliseconds without the CPU at
	// wire speed. The send buffer only has to hold a burst: queueing is the
	// caller's job.
	portReceiveBuffer = 2 << 20
	portSendBuffer    = 1 << 20
)

// A Port sends and receives the mesh's frames on one Ethernet-like interface,
// in batches, without blocking and without allocating.
//
// A Port belongs to one goroutine; only Attached may be called from others.
// It survives its interface going down and up, but must be opened anew when
// the interface is re-created or its MTU or address changes.
type Port struct {
	fd    int
	index int
	in    *portBatch
	// out is sent through outFD, which is fd unless there are rings. If there
	// are, it takes what they have no room for.
	out   *portBatch
	outFD int
	rings *rings
	// arrivals is the slice that Receive returns.
	arrivals []Arrival
	// queued counts the frames in out; unsent those lost since the last Flush.
	queued, unsent int
}

// OpenPort opens a port on ifi. An error that wraps os.ErrPermission means
// that the process lacks CAP_NET_RAW.
func OpenPort(ifi *net.Interface) (*Port, error) { return openPort(ifi, packet.Datagram) }

func openPort(ifi *net.Interface, kind packet.Type) (*Port, error) {
	if len(ifi.HardwareAddr) != len(Addr{}) {
		return nil, fmt.Errorf("%s is not an Ethernet or Wi-Fi interface", ifi.Name)
	}
	fd, err := openPortSocket(ifi, kind)
	if err != nil {
		return nil, fmt.Errorf("open a packet socket on %s: %w", ifi.Name, err)
	}
	growSocketBuffer(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, portReceiveBuffer)
	growSocketBuffer(fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, portSendBuffer)
	return &Port{
		fd:       fd,
		outFD:    fd,
		index:    ifi.Index,
		in:       newPortBatch(ifi.Index, ifi.MTU),
		out:      newPortBatch(ifi.Index, ifi.MTU),
		arrivals: make([]Arrival, 0, portBatchSize),
	}, nil
}

// openPortSocket returns a bound, non-blocking socket that Go's poller does
// not know, since the poller would wake a second thread for every frame.
func openPortSocket(ifi *net.Interface, kind packet.Type) (int, error) {
	// A socket bound to one EtherType never sees outgoing frames, but it does
	// see those for other hosts on a veth, a hub or a promiscuous interface,
	// and those of a VLAN or macvlan device on top of its own.
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(ifi.Index), SkipTrue: 3},
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: unix.PACKET_BROADCAST, SkipTrue: 1},
		bpf.RetConstant{Val: 1 << 18},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return -1, err
	}
	conn, err := packet.Listen(ifi, kind, int(EtherType), &packet.Config{Filter: filter})
	if err != nil {
		return -1, err
	}
	defer func() { _ = conn.Close() }()
	raw, err := conn.SyscallConn()
	if err != nil {
		return -1, err
	}
	fd := -1
	var dupErr error
	err = raw.Control(func(s uintptr) { fd, dupErr = unix.FcntlInt(s, unix.F_DUPFD_CLOEXEC, 0) })
	return fd, errors.Join(err, dupErr)
}

// growSocketBuffer goes beyond the system's limit if the process may, and
// otherwise takes what it is given.
func growSocketBuffer(fd, force, plain, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, force, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, plain, size)
	}
}

// FD returns the descriptor to poll. Call Receive when it is readable or
// reports an error. It is valid until Close.
func (p *Port) FD() int { return p.fd }

// Attached reports whether the interface that the port was opened on still
// exists. A new interface with the same name and index does not count.
func (p *Port) Attached() bool {
	sa, err := unix.Getsockname(p.fd)
	link, ok := sa.(*unix.SockaddrLinklayer)
	return err == nil && ok && link.Ifindex == p.index
}

// Close releases the socket. The kernel may take many milliseconds over it.
func (p *Port) Close() error {
	var errs []error
	if p.rings != nil {
		errs, p.rings = append(errs, unix.Munmap(p.rings.memory)), nil
	}
	if p.outFD != p.fd {
		errs = append(errs, unix.Close(p.outFD))
	}
	return errors.Join(append(errs, unix.Close(p.fd))...)
}
