package netns_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"time"

	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const (
	meshMTU     = 1450
	smallPacket = 100
	// transferSize is a few hundred full segments.
	transferSize = 256 << 10
	callPort     = 5004
)

func (n node) addresses() []netip.Addr { return []netip.Addr{n.Node.Addr(), n.Node.Addr6()} }

// ping sends one IP packet of a size, which the kernel must not fragment.
func (n node) ping(to netip.Addr, size int) bool {
	headers := 20 + 8
	if to.Is6() {
		headers = 40 + 8
	}
	return n.run("ping", "-n", "-c1", "-W1", "-Mdo", "-s", strconv.Itoa(size-headers), to.String()).status == 0
}

// reaches waits until small and full-size pings are answered, in IPv4 and IPv6.
func (n node) reaches(to node) {
	n.t.Helper()
	for _, addr := range to.addresses() {
		for _, size := range []int{smallPacket, meshMTU} {
			n.await(fmt.Sprintf("%s answers a ping of %d bytes", addr, size), func() bool { return n.ping(addr, size) })
		}
	}
}

// transfersTo checks that TCP carries random bytes unchanged, in IPv4 and IPv6.
func (n node) transfersTo(to node) {
	n.t.Helper()
	sent := make([]byte, transferSize)
	_, _ = rand.Read(sent)
	for _, addr := range to.addresses() {
		client, server := n.connect(to, addr)
		go func() {
			defer client.Close()
			_, _ = client.Write(sent) // A failure shows at the other end.
		}()
		got, err := io.ReadAll(server)
		if err != nil || !bytes.Equal(got, sent) {
			n.t.Fatalf("TCP to %s: %d bytes arrived that differ from the %d sent; error: %v", addr, len(got), len(sent), err)
		}
	}
}

func (n node) connect(to node, addr netip.Addr) (client, server net.Conn) {
	n.t.Helper()
	var listener net.Listener
	sandbox.Must(n.t, to.Node.Do(func() (err error) {
		listener, err = net.Listen("tcp", netip.AddrPortFrom(addr, 0).String())
		return err
	}))
	defer listener.Close()
	sandbox.Must(n.t, n.Node.Do(func() (err error) {
		client, err = net.DialTimeout("tcp", listener.Addr().String(), patience)
		return err
	}))
	n.t.Cleanup(func() { _ = client.Close() })
	server, err := listener.Accept()
	sandbox.Must(n.t, err)
	n.t.Cleanup(func() { _ = server.Close() })
	sandbox.Must(n.t, server.SetDeadline(time.Now().Add(patience)))
	return client, server
}

// streamsTo sends a second of UDP, and checks that each packet arrives once.
func (n node) streamsTo(to node, spec traffic.Spec) {
	n.t.Helper()
	var stream *traffic.Stream
	var err error
	// A process that another test is starting holds a closed socket until it execs.
	n.await("the port is free", func() bool {
		stream, err = traffic.OpenStream(
			traffic.Endpoint{Host: n.Node, Addr: n.Node.Addr()}, traffic.Endpoint{Host: to.Node, Addr: to.Node.Addr()}, spec)
		return !errors.Is(err, syscall.EADDRINUSE)
	})
	sandbox.Must(n.t, err)
	defer stream.Close()
	sandbox.Must(n.t, stream.Run(n.t.Context(), time.Second))
	if r := stream.Result(); r.Received != r.Sent || r.Duplicates > 0 {
		n.t.Errorf("%v from %s to %s: %+v", spec.Rate, n.Node.Name(), to.Node.Name(), r)
	}
}
