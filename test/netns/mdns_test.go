package netns_test

import (
	"io"
	"log"
	"net"
	"testing"
	"time"

	"github.com/hashicorp/mdns"

	"github.com/meshd/meshd/test/netns/sandbox"
)

const mdnsService = "_printer._tcp"

var quietMDNS = log.New(io.Discard, "", 0)

func TestMDNSAcrossThreeHops(t *testing.T) {
	m := radios(t, 4).form()
	client, responder := m.node(1), m.node(4)
	addrs := []net.IP{responder.Node.Addr().AsSlice(), responder.Node.Addr6().AsSlice()}
	zone, err := mdns.NewMDNSService("barn", mdnsService, "", "barn.local.", 515, addrs, []string{"paper=A4"})
	sandbox.Must(t, err)
	sandbox.Must(t, responder.Node.Do(func() error {
		mesh0, err := net.InterfaceByName("mesh0")
		if err != nil {
			return err
		}
		server, err := mdns.NewServer(&mdns.Config{Zone: zone, Iface: mesh0, Logger: quietMDNS})
		if err == nil {
			t.Cleanup(func() { sandbox.Must(t, server.Shutdown()) })
		}
		return err
	}))
	for family, query := range map[string]mdns.QueryParam{"IPv4": {DisableIPv6: true}, "IPv6": {DisableIPv4: true}} {
		client.await("the service is found over "+family, func() bool {
			found := client.browse(query)
			return found != nil && found.Port == 515 && found.AddrV4.Equal(addrs[0])
		})
	}
}

// browse returns the first answer to one query, or nil.
func (n node) browse(query mdns.QueryParam) *mdns.ServiceEntry {
	n.t.Helper()
	entries := make(chan *mdns.ServiceEntry, 1)
	query.Service, query.Entries, query.Timeout, query.Logger = mdnsService, entries, 250*time.Millisecond, quietMDNS
	sandbox.Must(n.t, n.Node.Do(func() (err error) {
		if query.Interface, err = net.InterfaceByName("mesh0"); err != nil {
			return err
		}
		return mdns.Query(&query)
	}))
	close(entries)
	return <-entries
}
