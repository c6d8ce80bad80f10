package vm_test

import (
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/api"
)

// checkRelay sets pond up from the tarball. It hears only mill, which then
// carries a call and a download to it.
func checkRelay(t *testing.T, radio string) {
	pond.run(t, `
		tar -xzf /vm/meshd.tar.gz -C /usr/local --strip-components=1
		systemctl daemon-reload
		rm -f /etc/meshd/meshd.toml
		echo `+barn.run(t, "cat /etc/meshd/mesh.key")+` | meshctl init wlan0 --key - --address `+pond.address+`/24 `+radio+`
		systemctl start meshd`)
	defer pond.run(t, "systemctl stop meshd")
	const call = "meshctl reserve --port 5004 --rate 80kbit --packet-size 200 --both-ways --max-delay 80ms --to "
	await(t, patience, barn.succeeds(call+pond.address))
	flow, err := callTo(pond)
	if err != nil || !slices.Equal(flow.Path, []string{"barn", "mill", "pond"}) {
		t.Fatalf("the call is %+v: %v", flow, err)
	}
	defer barn.run(t, "meshctl release "+flow.ID)

	stop := download(t, pond)
	defer stop()
	checkCall(t, pond)
	checkLongFrames(t)
	t.Logf("the download got %d bytes", stop())
	status, err := ask[api.Status](mill, "status")
	if err != nil || status.Traffic.Relayed.Packets < callPackets {
		t.Errorf("mill's meshd relayed %+v: %v", status.Traffic.Relayed, err)
	}
	t.Log(mill.run(t, "meshctl status; meshctl slots"))
}

// checkLongFrames needs a busy link.
func checkLongFrames(t *testing.T) {
	sent := func() (bytes, frames int) {
		dump := barn.run(t, "iw dev wlan0 station dump")
		return figure(t, dump, "tx bytes"), figure(t, dump, "tx packets")
	}
	bytes, frames := sent()
	<-time.After(time.Second) // the span that is measured
	moreBytes, moreFrames := sent()
	const shortFrame = 1500 + 64 // with 802.11's headers
	mean := (moreBytes - bytes) / max(moreFrames-frames, 1)
	t.Logf("mac80211 sent %d frames of %d bytes on average", moreFrames-frames, mean)
	if mean <= shortFrame {
		t.Error("the frames are not long")
	}
}

// download sends TCP from barn until stop, which returns how many bytes arrived.
func download(t *testing.T, to *box) (stop func() int64) {
	listener, err := to.listen()
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	sender, err := net.DialTimeout("tcp", listener.Addr().String(), patience)
	if err != nil {
		t.Fatal(err)
	}
	receiver, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	var arrived int64
	done := make(chan struct{})
	go func() {
		defer close(done)
		arrived, _ = io.Copy(io.Discard, receiver)
	}()
	go func() {
		for chunk := make([]byte, 1<<16); ; {
			if _, err := sender.Write(chunk); err != nil {
				return
			}
		}
	}()
	return func() int64 {
		_, _ = receiver.Close(), sender.Close()
		<-done
		return arrived
	}
}

// listen opens a TCP port in a container's network.
func (b *box) listen() (listener net.Listener, err error) {
	network, err := os.Open("/run/netns/" + b.name)
	if err != nil {
		return nil, err
	}
	defer network.Close()
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // the thread ends with the goroutine
		if err = unix.Setns(int(network.Fd()), unix.CLONE_NEWNET); err == nil {
			listener, err = net.Listen("tcp", b.address+":0")
		}
	}()
	<-done
	return listener, err
}
