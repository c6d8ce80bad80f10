package tun_test

import (
	"io"
	"os"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// The example has no Output comment, which would run it on the host's network
// and fail without root.
func TestExample(t *testing.T) {
	sandbox.Enter(t)
	r, w, err := os.Pipe()
	sandbox.Must(t, err)
	defer r.Close()
	defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
	os.Stdout = w
	Example()
	sandbox.Must(t, w.Close())
	if out, err := io.ReadAll(r); string(out) != "hello to 192.0.2.7\n" {
		t.Errorf("got %q, %v", out, err)
	}
}
