package vm_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
)

// block matches the commands of the page that say where they are typed.
var block = regexp.MustCompile("(?s)```sh\n# on (barn|mill|both)(, a few seconds later)?\n(.*?)```")

// followThePage types the commands of getting-started.md as an ordinary user, who
// pastes the last line that was printed if a command asks for something.
func followThePage(t *testing.T) {
	page, err := os.ReadFile("getting-started.md")
	if err != nil {
		t.Fatal(err)
	}
	places := map[string][]*box{"barn": {barn}, "mill": {mill}, "both": both}
	var clipboard string
	for _, m := range block.FindAllStringSubmatch(string(page), -1) {
		place, later, commands := m[1], m[2] != "", m[3]
		if later {
			await(t, 10*time.Second, meshed)
		}
		for _, b := range places[place] {
			cmd := b.command("runuser", "--user", "user", "--", "sh", "-ec", "cd; "+commands)
			cmd.Stdin = strings.NewReader(clipboard + "\n")
			out, err := cmd.CombinedOutput()
			t.Logf("on %s:\n%s%s", b.name, commands, out)
			if err != nil {
				t.Fatal(err)
			}
			text := strings.TrimSpace(string(out))
			clipboard = text[strings.LastIndex(text, "\n")+1:]
		}
	}
	mill.shows(t, "meshctl flows", "barn-1", "reserved")
}
