package journal

import (
	"log/slog"
	"strings"
	"testing"
)

func TestALineHasAPriorityAndNoTime(t *testing.T) {
	var got strings.Builder
	log := slog.New(newHandler(&got, slog.LevelInfo))
	log.Debug("hidden")
	log.Info("meshd is stopping")
	log.With("tunnel", "hill").Warn("no answer", "peer", "a\n<0>b")
	log.Error("two\nlines")
	const want = `<6>meshd is stopping
<4>no answer: tunnel=hill peer="a\n<0>b"
<3>two\nlines
`
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}
