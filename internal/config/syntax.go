package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
)

// assignment matches a line that sets a key, and gives the key and the value.
var assignment = regexp.MustCompile(`^\s*([\w.-]+)\s*=\s*([^#]*)`)

// decodeTOML parses text, and words a failure as an *Error.
func decodeTOML(file, text string) (map[string]any, error) {
	lines := strings.Split(text, "\n")
	at := func(n int, problem string) error {
		e := &Error{File: file, Line: n, Problem: problem}
		if m := assignment.FindStringSubmatch(lines[n-1]); m != nil {
			e.Key = m[1]
			if isKey(m[2]) {
				e.Problem = pastedKey
			}
		}
		return e
	}
	for i, line := range lines {
		if isKey(line) {
			return nil, &Error{File: file, Line: i + 1, Problem: "this line holds a key; give meshd the config, and name the key's own file in key_file"}
		}
		if !utf8.ValidString(line) {
			return nil, at(i+1, "this line is not UTF-8; save the file as UTF-8")
		}
	}
	values := map[string]any{}
	if _, err := toml.Decode(text, &values); err != nil {
		n, message := 1, err.Error()
		if parseErr, ok := errors.AsType[toml.ParseError](err); ok {
			n, message = min(max(parseErr.Position.Line, 1), len(lines)), parseErr.Message
		}
		return nil, at(n, strings.TrimSuffix(message, ".")+"; "+syntaxFix(lines[n-1], message))
	}
	return values, nil
}

// syntaxFix guesses what would mend a line that the parser refused.
func syntaxFix(line, message string) string {
	m := assignment.FindStringSubmatch(line)
	switch {
	case strings.Contains(message, "already"):
		return "give each key once, and start each interface, tunnel, flow or rule with its own line in double brackets, such as [[interface]]"
	case strings.ContainsAny(line, "“”„‘’"):
		return `replace the curly quotes with straight ones (")`
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		return "the line has a no-break space or an invisible character, so type it again"
	case m == nil:
		return "write key = value, [[table]] or # comment, and close every quote and bracket above"
	}
	key, value := m[1], strings.TrimSpace(m[2])
	switch {
	case value == "":
		return "give a value, or remove the line"
	case strings.EqualFold(value, "true"), strings.EqualFold(value, "false"):
		return fmt.Sprintf("write %s = %s", key, strings.ToLower(value))
	case !strings.ContainsAny(value, `"'[{`):
		return fmt.Sprintf("text needs quotes, as in %s = %q", key, value)
	}
	return "put text in double quotes and commas between items, and close every quote and bracket"
}
