package meshctl

import (
	"errors"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control/controltest"
)

func TestReloadSaysWhatCameOfIt(t *testing.T) {
	for _, c := range []struct {
		answer api.Reload
		err    error
		want   result
	}{
		{want: result{stdout: "Nothing has changed.\n"}},
		{
			answer: api.Reload{Applied: []string{"name", "flow"}, NeedRestart: []string{"mtu"}, Notes: []string{"mind \x1b"}},
			want:   result{stdout: "Applied:          name, flow\nNeeds a restart:  mtu\nWarning:          mind \\x1b\n"},
		},
		{err: errors.New("one \x1b\ntwo\nit stays"), want: result{status: exitFailed, stderr: "one \\x1b\ntwo\nmeshctl: it stays\n"}},
	} {
		socket := controltest.Serve(t, &controltest.Fake{OnReload: func() (api.Reload, error) { return c.answer, c.err }})
		if got := run(t, socket, "reload"); got != c.want {
			t.Errorf("got %#v, want %#v", got, c.want)
		}
	}
}
