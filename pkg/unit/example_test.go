package unit_test

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A G.711 call sends 200 bytes every 20 ms.
func Example() {
	call, err := unit.ParseRate("80 kbit")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(call, "is", call.BytesIn(20*time.Millisecond), "bytes in 20ms")
	fmt.Println("at 6Mbit they take", (6 * unit.Mbit).TimeFor(200).Round(time.Microsecond))
	// Output:
	// 80kbit is 200 bytes in 20ms
	// at 6Mbit they take 267µs
}
