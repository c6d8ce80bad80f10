package strict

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

// A Dialect holds the advice that is particular to one kind of file.
type Dialect struct {
	// Subject is what the keys at the top describe, such as "node".
	Subject string
	// Repeats ends the sentence "give each key once, and start …".
	Repeats string
	// Secret, if set, knows text that no error may quote. SecretLine is said of
	// a line that is one, and SecretValue of a value that is one and lacks quotes.
	Secret                  func(string) bool
	SecretLine, SecretValue string
}

func (d Dialect) secret(s string) bool { return d.Secret != nil && d.Secret(s) }

// decode parses text, and words a failure as an *Error.
func (d Dialect) decode(file, text string) (map[string]any, error) {
	lines := strings.Split(text, "\n")
	at := func(n int, problem string) error {
		e := &Error{File: file, Line: n, Problem: problem}
		if m := assignment.FindStringSubmatch(lines[n-1]); m != nil {
			e.Key = m[1]
			if d.secret(m[2]) {
				e.Problem = d.SecretValue
			}
		}
		return e
	}
	for i, line := range lines {
		if d.secret(line) {
			return nil, &Error{File: file, Line: i + 1, Problem: d.SecretLine}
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
		return nil, at(n, strings.TrimSuffix(message, ".")+"; "+d.syntaxFix(lines[n-1], message))
	}
	return values, nil
}

// syntaxFix guesses what would mend a line that the parser refused.
func (d Dialect) syntaxFix(line, message string) string {
	m := assignment.FindStringSubmatch(line)
	switch {
	case strings.Contains(message, "already"):
		return "give each key once, and start " + d.Repeats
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
