package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A reader checks a TOML value and converts it. Its error says what is wrong
// and how to fix it; the table adds the file, the line and the key.
type reader[T any] func(raw any) (T, error)

// text reads a string, without the spaces around it, through parse.
func text[T any](parse func(string) (T, error)) reader[T] {
	return func(raw any) (T, error) {
		s, ok := raw.(string)
		if !ok {
			var zero T
			return zero, fmt.Errorf("must be text, not %s; write one value in double quotes", describe(raw))
		}
		return parse(strings.TrimSpace(s))
	}
}

// textOrNumber is text for a value that may be written as a bare number, or
// whose parser has the better advice for one.
func textOrNumber[T any](parse func(string) (T, error)) reader[T] {
	return func(raw any) (T, error) {
		switch n := raw.(type) {
		case int64:
			return parse(strconv.FormatInt(n, 10))
		case float64:
			return parse(strconv.FormatFloat(n, 'f', -1, 64))
		}
		return text(parse)(raw)
	}
}

// checked reads a string that check accepts.
func checked(check func(string) error) reader[string] {
	return text(func(s string) (string, error) { return s, check(s) })
}

// choice reads one of a few words, in any letter case.
func choice[T ~string](choices ...T) reader[T] {
	words := make([]string, len(choices))
	for i, c := range choices {
		words[i] = string(c)
	}
	return text(func(s string) (T, error) {
		if i := slices.Index(words, strings.ToLower(s)); i >= 0 {
			return choices[i], nil
		}
		if guess, ok := nearest(s, words); ok {
			return "", fmt.Errorf("%q is not known; did you mean %q?", s, guess)
		}
		return "", fmt.Errorf("%q is not known; write %s", s, oneOf(words))
	})
}

func integer[T ~int | ~uint8 | ~uint16](low, high T) reader[T] {
	return func(raw any) (T, error) {
		n, ok := raw.(int64)
		switch {
		case !ok:
			return 0, fmt.Errorf("must be a whole number, not %s; write %d to %d, without quotes", describe(raw), low, high)
		case n < int64(low) || n > int64(high):
			return 0, fmt.Errorf("%d is out of range; write %d to %d", n, low, high)
		}
		return T(n), nil
	}
}

func number(low, high float64) reader[float64] {
	return func(raw any) (float64, error) {
		f, ok := raw.(float64)
		if n, whole := raw.(int64); whole {
			f, ok = float64(n), true
		}
		if !ok || math.IsNaN(f) || f < low || f > high {
			return 0, fmt.Errorf("cannot be %s; write a number from %s to %s, without quotes", describe(raw), decimal(low), decimal(high))
		}
		return f, nil
	}
}

func decimal(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }

// duration reads a time such as "60ms".
func duration(low, high time.Duration) reader[time.Duration] {
	return textOrNumber(func(s string) (time.Duration, error) {
		d, err := unit.ParseDuration(s)
		if err == nil && (d < low || d > high) {
			return 0, fmt.Errorf("%v is out of range; write %v to %v", d, low, high)
		}
		return d, err
	})
}

// optional reads a value whose absence differs from its zero.
func optional[T any](read reader[T]) reader[*T] {
	return func(raw any) (*T, error) {
		v, err := read(raw)
		return &v, err
	}
}

// isWord reports whether raw is word, in any letter case.
func isWord(raw any, word string) bool {
	s, ok := raw.(string)
	return ok && strings.EqualFold(strings.TrimSpace(s), word)
}

func boolean(raw any) (bool, error) {
	b, ok := raw.(bool)
	if !ok {
		return false, fmt.Errorf("cannot be %s; write true or false, without quotes", describe(raw))
	}
	return b, nil
}

// list reads an array. A lone value stands for an array of one.
func list[T any](read reader[T]) reader[[]T] {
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

func describe(raw any) string {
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
