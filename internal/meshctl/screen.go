package meshctl

import (
	"cmp"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// ANSI sequences, which every terminal and serial console follows.
const (
	enterScreen = "\x1b[?1049h\x1b[?25l" // the alternate screen, without a cursor
	leaveScreen = "\x1b[?25h\x1b[?1049l"
	cursorHome  = "\x1b[H"
	clearLine   = "\x1b[K"
	clearBelow  = "\x1b[J"
)

// terminalSize reports whether w is a terminal, and its size.
func terminalSize(w io.Writer) (width, height int, ok bool) {
	file, ok := w.(*os.File)
	if !ok {
		return 0, 0, false
	}
	width, height, err := term.GetSize(int(file.Fd()))
	return cmp.Or(width, 80), cmp.Or(height, 24), err == nil // a serial line knows no size
}

// redraw returns what replaces a screen's contents with as much of text as fits.
// Indented lines are prose, and are folded. Others are rows, and are cut.
func redraw(text string, width, height int) string {
	width = max(width-1, 10) // clearLine would erase a character in the last column
	var lines []string
	for line := range strings.SplitSeq(strings.TrimRight(text, "\n"), "\n") {
		head := fitting(line, width)
		for strings.HasPrefix(line, "  ") && head != line {
			if space := strings.LastIndexByte(head, ' '); space > 2 {
				head = head[:space]
			}
			lines, line = append(lines, head), "  "+strings.TrimLeft(line[len(head):], " ")
			head = fitting(line, width)
		}
		lines = append(lines, head)
	}
	if len(lines) > height {
		lines = append(lines[:height-1], fitting("(more than fits)", width))
	}
	return cursorHome + strings.Join(lines, clearLine+"\r\n") + clearBelow
}

// fitting returns the start of s that fits in a width.
func fitting(s string, width int) string {
	for i, r := range s {
		if width -= columns(string(r)); width < 0 {
			return s[:i]
		}
	}
	return s
}

// onQuitKey calls quit when q or Ctrl-C is typed, until restore is called.
func onQuitKey(quit func()) (restore func()) {
	fd := int(os.Stdin.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil { // not a terminal, so only a signal ends the command
		return func() {}
	}
	go func() {
		defer quit()
		for key := make([]byte, 1); !strings.ContainsAny(string(key), "qQ\x03\x04"); {
			if _, err := os.Stdin.Read(key); err != nil {
				return
			}
		}
	}()
	return func() { _ = term.Restore(fd, state) }
}
