package traffic

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
)

// junkBurst is the most frames that go at once when the sender has fallen behind.
const junkBurst = 256

// junkHeaders are the starts of frames, as docs/frames.md gives them. The sender
// that follows is random, so it is a new one each time.
var junkHeaders = [][]byte{
	{},                               // another protocol
	{'m', 'h', 0xff},                 // an unknown version
	{'m', 'h', linklayer.Version, 0}, // a unicast
	// Broadcasts cost the most, for they are refused only by their tag.
	{'m', 'h', linklayer.Version, 1},
	{'m', 'h', linklayer.Version, 1},
}

// Junk is frames of meshd's EtherType that were made without a key, of every
// kind and length, broadcast on one interface at a fixed rate.
type Junk struct {
	port      *linklayer.Port
	mtu       int
	perSecond int
	sent      int
}

// OpenJunk opens a socket on an interface of the host.
func OpenJunk(host Host, device string, perSecond int) (*Junk, error) {
	j := &Junk{perSecond: perSecond}
	return j, host.Do(func() error {
		ifi, err := net.InterfaceByName(device)
		if err != nil {
			return err
		}
		j.mtu = ifi.MTU
		j.port, err = linklayer.OpenPort(ifi)
		return err
	})
}

// Run sends d's worth of frames. It takes longer if the host cannot keep up.
func (j *Junk) Run(ctx context.Context, d time.Duration) error {
	const shortest = 46 // as Ethernet has it
	frame := make([]byte, j.mtu)
	_, _ = rand.NewChaCha8([32]byte{}).Read(frame) // never fails
	count, start := int(d.Seconds()*float64(j.perSecond)), time.Now()
	for i := 0; i < count; {
		due := min(count, i+junkBurst, 1+int(time.Since(start).Seconds()*float64(j.perSecond)))
		for ; i < due; i++ {
			binary.NativeEndian.PutUint64(frame, rand.Uint64())
			binary.NativeEndian.PutUint64(frame[8:], rand.Uint64())
			copy(frame, junkHeaders[i%len(junkHeaders)])
			j.port.Queue(linklayer.Broadcast, frame[:shortest+rand.N(j.mtu-shortest+1)])
			j.sent++
		}
		j.sent -= j.port.Flush()
		if err := sleepUntil(ctx, start.Add(time.Duration(i)*time.Second/time.Duration(j.perSecond))); err != nil {
			return err
		}
	}
	return nil
}

// Sent returns how many frames the kernel has taken. No Run may be under way.
func (j *Junk) Sent() int { return j.sent }

// Close closes the socket.
func (j *Junk) Close() error { return j.port.Close() }
