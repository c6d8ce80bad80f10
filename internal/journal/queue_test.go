package journal

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
)

func TestQueueCountsWhatAStalledReaderMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		q := NewQueue(w)
		fmt.Fprintln(q, "first")
		synctest.Wait()
		for range backlog + 5 {
			fmt.Fprintln(q, "more")
		}
		go func() {
			q.Close()
			_ = w.Close()
		}()
		text, _ := io.ReadAll(r)
		lines := strings.Split(strings.TrimSpace(string(text)), "\n")
		if last := lines[len(lines)-1]; len(lines) != backlog+2 || !strings.Contains(last, " 5 log lines") {
			t.Errorf("%d lines, the last %q", len(lines), last)
		}
	})
}

func TestALineAfterCloseIsDropped(t *testing.T) {
	var got strings.Builder
	q := NewQueue(&got)
	fmt.Fprintln(q, "in time")
	q.Close()
	<-q.written
	if fmt.Fprintln(q, "late"); got.String() != "in time\n" {
		t.Errorf("wrote %q", &got)
	}
}
