package meshctl

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
)

// The picture's rows are counted off in groups, and fit 80 columns.
const (
	slotsPerGroup = 10
	slotsPerRow   = 4 * slotsPerGroup
)

func slotsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "slots",
		Short: "Draw the frame of each slotted interface",
		Long: `Draw the frame of each slotted interface, one character a slot:

  #    control: beacons and signalling
  A-Z  reserved for a flow, on a link of this node
  ?    held while a flow is set up
  a-w  leased to a backlogged link of this node
  =    this node's turn by its cell, in a recent frame
  x    blocked by a link that conflicts with this node's
  .    free`,
		Args: noArgs,
		RunE: query(o, (*control.Client).Slots, formatFrames),
	}
}

func formatFrames(frames []api.Frame) string {
	if len(frames) == 0 {
		return "No interface uses slots; only those with tdma or cells access do.\n"
	}
	parts := make([]string, len(frames))
	for i, f := range frames {
		uses := usesOf(f)
		parts[i] = fmt.Sprintf("%s: a frame of %s, in %d slots of %s\n\n%s\n%s", safetext.Escape(f.Interface),
			microsText(f.SlotUS*int64(len(f.Slots))), len(f.Slots), microsText(f.SlotUS), picture(f, uses), legend(f, uses))
	}
	return strings.Join(parts, "\n")
}

// picture draws a frame, with the number of its first slot over each group.
func picture(f api.Frame, uses []*use) string {
	marks := make([]byte, len(f.Slots))
	for _, u := range uses {
		for _, slot := range u.slots {
			marks[slot] = u.mark
		}
	}
	var b strings.Builder
	first := 0
	for row := range slices.Chunk(marks, slotsPerRow) {
		var ruler, groups string
		for group := range slices.Chunk(row, slotsPerGroup) {
			ruler += fmt.Sprintf("  %-*d", slotsPerGroup, first)
			groups += "  " + string(group)
			first += len(group)
		}
		fmt.Fprintf(&b, "%s\n%s\n", strings.TrimRight(ruler, " "), groups)
	}
	return b.String()
}

func legend(f api.Frame, uses []*use) string {
	t := newTable("MARK", "STATE", "LINK", "FLOW", "TIME", "SLOTS")
	for _, u := range uses {
		link := ""
		if u.from != "" || u.to != "" {
			link = pathText(u.from, u.to)
		}
		t.add(string(u.mark), string(u.state), link, u.flow, microsText(f.SlotUS*int64(len(u.slots))), rangesText(u.slots))
	}
	return t.String()
}

// rangesText writes rising numbers as in "0-3,7".
func rangesText(numbers []int) string {
	var ranges []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		text := strconv.Itoa(numbers[0])
		if n > 1 {
			text += "-" + strconv.Itoa(numbers[n-1])
		}
		ranges, numbers = append(ranges, text), numbers[n:]
	}
	return strings.Join(ranges, ",")
}
