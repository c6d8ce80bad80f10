package vm_test

import (
	"fmt"
	"net"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// checkRadios compares what meshd makes of the radios with what iw says of them.
func checkRadios(t *testing.T, mode string) {
	for _, b := range both {
		b.shows(t, "iw dev wlan0 info; ip link show wlan0", mode, "mtu 2296")
		s, err := ask[api.Status](b, "status")
		if err != nil || s.Interfaces[0].Access != "tdma" {
			t.Errorf(`access = "auto" gave %+v on %s: %v`, s.Interfaces, b.name, err)
		}
	}
	barn.shows(t, "ping -c 20 -i 0.2 -s 1400 "+mill.address, " 0% packet loss")
	await(t, patience, func() error {
		node, err := ask[api.NodeState](barn, "node", "barn")
		if err != nil || len(node.Links) != 1 {
			return fmt.Errorf("barn has links %+v: %w", node.Links, err)
		}
		link, dump := node.Links[0], barn.run(t, "iw dev wlan0 station dump")
		signal, rate := figure(t, dump, "signal avg"), unit.Rate(figure(t, dump, "tx bitrate"))*unit.Mbit
		// meshd lags a rate that has risen by up to a quarter.
		if link.Kind != "radio" || link.SignalDBM != signal || link.Rate > rate || link.Rate < rate*3/4 {
			return fmt.Errorf("meshd has %+v, and iw has %d dBm and %v", link, signal, rate)
		}
		t.Logf("meshd has %d dBm, %v and %g retries; iw has %d dBm, %v and %d retries",
			link.SignalDBM, link.Rate, link.Retries, signal, rate, figure(t, dump, "tx retries"))
		return nil
	})
}

func figure(t *testing.T, dump, label string) int {
	t.Helper()
	m := regexp.MustCompile(label + `:\s*(-?\d+)`).FindStringSubmatch(dump)
	if m == nil {
		t.Fatalf("no %s in:\n%s", label, dump)
	}
	n, _ := strconv.Atoi(m[1]) // it has matched
	return n
}

// callTo returns barn's flow to a box, if that is reserved.
func callTo(b *box) (api.Flow, error) {
	flows, err := ask[[]api.Flow](barn, "flows")
	if err != nil {
		return api.Flow{}, err
	}
	for _, f := range flows {
		if f.State == api.FlowReserved && f.Path[len(f.Path)-1] == b.name {
			return f, nil
		}
	}
	return api.Flow{}, fmt.Errorf("barn has flows %+v", flows)
}

// holdsCall checks the call of the getting-started page.
func holdsCall() error {
	_, err := callTo(mill)
	return err
}

const callPackets = 250

// checkCall sends five seconds of G.711 into the reservation.
func checkCall(t *testing.T, to *box) {
	const payload = 172
	await(t, patience, holdsCall)
	conn, err := net.ListenPacket("udp", barn.address+":0")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	ticks := time.Tick(20 * time.Millisecond)
	for range callPackets {
		<-ticks
		if _, err := conn.WriteTo(make([]byte, payload), &net.UDPAddr{IP: net.ParseIP(to.address), Port: 5004}); err != nil {
			t.Fatal(err)
		}
	}
	await(t, 10*time.Second, func() error {
		flow, err := callTo(to)
		if err != nil {
			return err
		}
		for _, m := range flow.Measured {
			if m.From == barn.name && m.Packets >= callPackets && m.Loss == 0 && m.DelayP99MS <= flow.DelayBoundMS {
				t.Logf("%+v, within %g ms", m, flow.DelayBoundMS)
				return nil
			}
		}
		return fmt.Errorf("the call fared %+v, with a bound of %g ms", flow.Measured, flow.DelayBoundMS)
	})
}

// checkRadioReturns does to a radio what a network manager would.
func checkRadioReturns(t *testing.T) {
	mill.run(t, "ip link set wlan0 down; iw dev wlan0 set type managed; ip link set wlan0 up")
	await(t, patience, mill.succeeds("iw dev wlan0 info | grep 'type IBSS'"))
	await(t, patience, meshed)
}

func checkMeshPoint(t *testing.T) {
	for _, b := range both {
		b.run(t, `sed -i 's/"ibss"/"802.11s"/; s/^channel = .*/channel = 6/' /etc/meshd/meshd.toml; systemctl restart meshd`)
	}
	await(t, patience, meshed)
	checkRadios(t, "type mesh point")
	barn.shows(t, "iw dev wlan0 info", "2437 MHz")
	barn.shows(t, "echo $(iw dev wlan0 get mesh_param mesh_fwding) $(iw dev wlan0 get mesh_param mesh_nolearn)", "0 1")
	checkCall(t, mill)
}

// checkCountry asks for a channel that a radio may use only once it knows its country.
func checkCountry(t *testing.T) {
	mill.run(t, "echo "+barn.run(t, "cat /etc/meshd/mesh.key")+" >/etc/meshd/mesh.key")
	for _, b := range both {
		b.run(t, `rm /etc/meshd/meshd.toml
			meshctl init wlan0 --mode ibss --network farm --channel 36 --address `+b.address+`/24
			systemctl restart meshd`)
	}
	await(t, patience, barn.succeeds("journalctl --unit=meshd | grep 'may not start a network on channel 36'"))
	barn.run(t, "iw reg set DE")
	await(t, patience, meshed)
	barn.shows(t, "iw dev wlan0 info", "ssid farm", "5180 MHz")
	await(t, patience, holdsCall)
}
