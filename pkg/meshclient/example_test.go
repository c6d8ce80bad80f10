package meshclient_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/meshd/meshd/pkg/meshclient"
	"github.com/meshd/meshd/pkg/unit"
)

// This asks for video, and settles for a G.711 call.
func Example() {
	ctx := context.Background()
	client := meshclient.New("")
	request := meshclient.Request{
		To: netip.MustParseAddr("10.77.0.3"), Proto: "udp", Port: 5004, BothWays: true,
		Rate: 4 * unit.Mbit, MaxDelay: 80 * time.Millisecond, For: time.Hour,
	}
	flow, err := client.Reserve(ctx, request)
	if _, refused := errors.AsType[*meshclient.RefusedError](err); refused {
		fmt.Println("no room for video")
		request.Rate, request.PacketSize = 80*unit.Kbit, 200
		flow, err = client.Reserve(ctx, request)
	}
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(flow.ID, "goes by", flow.Path)
	if err := client.Release(ctx, flow.ID); err != nil {
		fmt.Println(err)
	}
	// Output:
	// no room for video
	// n1-2 goes by [n1 n2 n3]
}
