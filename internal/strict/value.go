package strict

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Reader checks a TOML value and converts it. Its error says what is wrong
// and how to fix it; the table adds the file, the line and the key.
type Reader[T any] func(raw any) (T, error)

// Text reads a string, without the spaces around it, through parse.
func Text[T any](parse func(string) (T, error)) Reader[T] {
	return func(raw any) (T, error) {
		s, ok := raw.(string)
		if !ok {
			var zero T
			return zero, fmt.Errorf("must be text, not %s; write one value in double quotes", Describe(raw))
		}
		return parse(strings.TrimSpace(s))
	}
}

// TextOrNumber is Text for a value that may be written as a bare number, or
// whose parser has the better advice for one.
func TextOrNumber[T any](parse func(string) (T, error)) Reader[T] {
	return func(raw any) (T, error) {
		switch n := raw.(type) {
		case int64:
			return parse(strconv.FormatInt(n, 10))
		case float64:
			return parse(strconv.FormatFloat(n, 'f', -1, 64))
		}
		return Text(parse)(raw)
	}
}

// Checked reads a string that check accepts.
func Checked(check func(string) error) Reader[string] {
	return Text(func(s string) (string, error) { return s, check(s) })
}

// Choice reads one of a few words, in any letter case.
func Choice[T ~string](choices ...T) Reader[T] {
	words := make([]string, len(choices))
	for i, c := range choices {
		words[i] = string(c)
	}
	return Text(func(s string) (T, error) {
		if i := slices.Index(words, strings.ToLower(s)); i >= 0 {
			return choices[i], nil
		}
		if guess, ok := Nearest(s, words); ok {
			return "", fmt.Errorf("%q is not known; did you mean %q?", s, guess)
		}
		return "", fmt.Errorf("%q is not known; write %s", s, OneOf(words))
	})
}

// Integer reads a whole number from low to high.
func Integer[T ~int | ~uint8 | ~uint16](low, high T) Reader[T] {
	return func(raw any) (T, error) {
		n, ok := raw.(int64)
		switch {
		case !ok:
			return 0, fmt.Errorf("must be a whole number, not %s; write %d to %d, without quotes", Describe(raw), low, high)
		case n < int64(low) || n > int64(high):
			return 0, fmt.Errorf("%d is out of range; write %d to %d", n, low, high)
		}
		return T(n), nil
	}
}

// Number reads a number from low to high.
func Number(low, high float64) Reader[float64] {
	return func(raw any) (float64, error) {
		f, ok := raw.(float64)
		if n, whole := raw.(int64); whole {
			f, ok = float64(n), true
		}
		if !ok || math.IsNaN(f) || f < low || f > high {
			return 0, fmt.Errorf("cannot be %s; write a number from %s to %s, without quotes", Describe(raw), decimal(low), decimal(high))
		}
		return f, nil
	}
}

func decimal(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }

// Duration reads a time such as "60ms".
func Duration(low, high time.Duration) Reader[time.Duration] {
	return TextOrNumber(func(s string) (time.Duration, error) {
		d, err := ParseDuration(s)
		if err == nil && (d < low || d > high) {
			return 0, fmt.Errorf("%v is out of range; write %v to %v", d, low, high)
		}
		return d, err
	})
}

// Optional reads a value whose absence differs from its zero.
func Optional[T any](read Reader[T]) Reader[*T] {
	return func(raw any) (*T, error) {
		v, err := read(raw)
		return &v, err
	}
}

// IsWord reports whether raw is word, in any letter case.
func IsWord(raw any, word string) bool {
	s, ok := raw.(string)
	return ok && strings.EqualFold(strings.TrimSpace(s), word)
}

// Boolean reads true or false.
func Boolean(raw any) (bool, error) {
	b, ok := raw.(bool)
	if !ok {
		return false, fmt.Errorf("cannot be %s; write true or false, without quotes", Describe(raw))
	}
	return b, nil
}

// List reads an array. A lone value stands for an array of one.
func List[T any](read Reader[T]) Reader[[]T] {
	return func(raw any) ([]T, error) {
		items, ok := raw.([]any)
		if !ok {
			items = []any{raw}
		}
		var all []T
		for _, item := range items {
			v, err := read(item)
			if err != nil {
				return nil, err
			}
			all = append(all, v)
		}
		return all, nil
	}
}

func asTable(raw any) (map[string]any, error) {
	values, ok := raw.(map[string]any)
	if !ok {
		return nil, errors.New("must be a table; write { key = value, … }")
	}
	return values, nil
}

// Describe names a value in an error.
func Describe(raw any) string {
	switch v := raw.(type) {
	case string:
		return strconv.Quote(v)
	case int64, bool:
		return fmt.Sprint(v)
	case float64:
		return fmt.Sprintf("the decimal %v", v)
	case []any, []map[string]any:
		return "a list"
	case map[string]any:
		return "a table"
	}
	return "a date"
}
