package linklayer_test

import (
	"bytes"
	crand "crypto/rand"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Two nodes that share a key meet, and one sends the other a record. A Port
// would carry the frames.
func Example() {
	const mtu = 1500
	var now unit.Instant
	var key linklayer.Key
	crand.Read(key[:])
	start := func(id nodestate.ID) *linklayer.Endpoint {
		var seed [32]byte
		crand.Read(seed[:])
		return linklayer.NewEndpoint(linklayer.KeyRing{key}, linklayer.PeerID{Node: id}, rand.NewChaCha8(seed))
	}
	barn, mill := start(1), start(2)

	// Broadcasts carry the handshake, which takes two each way.
	broadcast := func(from, to *linklayer.Endpoint) {
		packer := from.Begin(now, nil, 0, mtu)
		if _, err := to.Open(now, packer.Seal()); err != nil && !errors.Is(err, linklayer.ErrUnverified) {
			log.Fatal(err)
		}
	}
	for range 2 {
		broadcast(barn, mill)
		broadcast(mill, barn)
	}

	packer := barn.Begin(now, nil, 2, mtu)
	packer.Add(linklayer.FirstRecordType, []byte("hello"))
	frame := packer.Seal()
	recording := bytes.Clone(frame)

	opened, err := mill.Open(now, frame)
	if err != nil {
		log.Fatal(err)
	}
	var unpacker linklayer.Unpacker
	err = unpacker.Records(now, opened.Records, func(_ linklayer.RecordType, value []byte) {
		fmt.Printf("%s from %v\n", value, opened.From.Node)
	})
	if err != nil {
		log.Fatal(err)
	}
	_, err = mill.Open(now, recording)
	fmt.Println("the second time:", err)
	// Output:
	// hello from 00000001
	// the second time: replayed frame
}
