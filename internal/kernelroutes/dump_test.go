package kernelroutes

import (
	"fmt"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestRouteThatGoesDuringADumpHidesNoOther(t *testing.T) {
	const count = 1000 // several messages' worth
	for _, format := range []string{"10.%d.%d.0/24", "2001:db8:%x:%x::/64"} {
		t.Run(format, func(t *testing.T) {
			h := newHost(t)
			passing := h.route(fmt.Sprintf(format, 0, 0), h.eth, unix.RTPROT_STATIC, 0)
			for i := range count {
				h.route(fmt.Sprintf(format, 1+i/250, i%250), h.eth, unix.RTPROT_BIRD, 0)
			}
			imported := func(r route) bool { return r.protocol == unix.RTPROT_BIRD }
			var f follower
			var err error
			f.routes, err = list(h.mesh, imported, f.nothingMissing)
			sandbox.Must(t, err)

			got, err := list(h.mesh, func(r route) bool {
				if r.protocol == unix.RTPROT_STATIC {
					sandbox.Must(t, netlink.RouteDel(passing))
					// It takes a new route to make the kernel find its place again.
					h.route(fmt.Sprintf(format, 200, 0), h.eth, unix.RTPROT_BOOT, 0)
				}
				return imported(r)
			}, f.nothingMissing)
			sandbox.Must(t, err)
			slices.SortFunc(got, func(a, b route) int { return a.prefix.Compare(b.prefix) })
			if len(got) != count || !slices.Equal(got, f.routes) {
				t.Errorf("%d routes are listed, of %d", len(got), count)
			}
		})
	}
}
