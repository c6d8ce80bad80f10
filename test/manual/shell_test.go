package manual_test

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"
)

// A command is one program's call in a page.
type command struct {
	snippet
	program string
	args    []string
	// input is its here-document.
	input string
	// inProse is set where the page may just name the command, without its arguments.
	inProse bool
}

var (
	prompted = regexp.MustCompile(`(?m)^\$ (.*)`)
	// A span such as `meshd = "FILE"` is no command.
	commandInProse = regexp.MustCompile(`^(sudo )?(bin/)?(meshctl |meshlab |meshd -|make )`)
	// In a synopsis, brackets mark what may be left out.
	optional = strings.NewReplacer("[", "", "]", "")
)

// allCommands finds the commands in sh blocks, after the prompts of transcripts, and in prose.
func allCommands(t *testing.T) (all []command) {
	for _, p := range allPages(t) {
		for _, block := range p.blocks["sh"] {
			all = append(all, parseShell(t, block, block.text, false)...)
		}
		for _, block := range slices.Concat(p.blocks[""], p.blocks["console"]) {
			for _, line := range prompted.FindAllStringSubmatch(block.text, -1) {
				all = append(all, parseShell(t, block, line[1], false)...)
			}
		}
		for _, span := range p.spans {
			if commandInProse.MatchString(span.text) {
				all = append(all, parseShell(t, span, optional.Replace(span.text), true)...)
			}
		}
	}
	return all
}

func parseShell(t *testing.T, at snippet, script string, inProse bool) (found []command) {
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		t.Errorf("%v: %v", at, err)
		return nil
	}
	for node := range syntax.Preorder(file) {
		statement, ok := node.(*syntax.Stmt)
		if !ok {
			continue
		}
		call, ok := statement.Cmd.(*syntax.CallExpr)
		if !ok {
			continue
		}
		c := command{snippet: at, inProse: inProse}
		var words []string
		for _, word := range call.Args {
			words = append(words, unquote(script, word.Parts))
		}
		for _, r := range statement.Redirs {
			if r.Hdoc != nil {
				c.input = r.Hdoc.Lit()
			}
		}
		for ; len(words) > 0; words = wrapped(words) {
			c.program, c.args, c.text = path.Base(words[0]), words[1:], strings.Join(words, " ")
			found = append(found, c)
		}
	}
	return found
}

// unquote leaves variables and substitutions as they are written.
func unquote(script string, parts []syntax.WordPart) (word string) {
	for _, part := range parts {
		switch p := part.(type) {
		case *syntax.SglQuoted:
			word += p.Value
		case *syntax.DblQuoted:
			word += unquote(script, p.Parts)
		default:
			word += script[p.Pos().Offset():p.End().Offset()]
		}
	}
	return word
}

// wrapped returns the command that a command runs, if any.
func wrapped(words []string) []string {
	line := path.Base(words[0]) + " " + strings.Join(words[1:], " ")
	for prefix, length := range map[string]int{"sudo ": 1, "ssh ": 2, "meshlab exec ": 3, "ip netns exec ": 4} {
		if strings.HasPrefix(line, prefix) {
			return words[min(length, len(words)):]
		}
	}
	return nil
}
