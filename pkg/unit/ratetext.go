package unit

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// rateSyntax splits a rate into its number, multiple and unit.
var rateSyntax = regexp.MustCompile(`^(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20}) ?((?i)[kmgt]i?)?((?i)bits?|bits?/s|bps|b/s)?$`)

// multiples is keyed by tc's prefixes in lower case.
var multiples = map[string]Rate{
	"": Bit, "k": Kbit, "m": Mbit, "g": Gbit, "t": 1000 * Gbit,
	"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
}

// ParseRate reads a positive rate as tc writes it, such as "80kbit" or
// "5.5Mbit", in any letter case and with or without a space. "6Mbit/s" and
// "6Mb/s" are read too. It refuses "6Mbps", which is bits to most people but
// bytes to tc, and a number without a unit.
func ParseRate(s string) (Rate, error) {
	m := rateSyntax.FindStringSubmatch(strings.Join(strings.Fields(s), " "))
	if m == nil {
		return 0, notARate(s)
	}
	number, prefix, suffix := m[1], m[2], m[3]
	multiple, known := multiples[strings.ToLower(prefix)]
	bits, isNumber := new(big.Rat).SetString(number)
	if !known || !isNumber {
		return 0, notARate(s)
	}
	bits.Mul(bits, big.NewRat(int64(multiple), 1))
	n, err := strconv.ParseInt(bits.FloatString(0), 10, 60) // leaves room to count it in bytes
	r := Rate(n)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%q is faster than any link; write a rate such as 6Mbit", s)
	case r == 0:
		return 0, fmt.Errorf("%q is zero; write a rate such as 80kbit or 6Mbit", s)
	case suffix == "" && prefix == "":
		return 0, fmt.Errorf("%q has no unit; write %[2]sbit, %[2]skbit or %[2]sMbit", s, number)
	case suffix == "":
		return 0, fmt.Errorf("%q has no unit; write %v", s, r)
	case strings.EqualFold(suffix, "bps"):
		return 0, fmt.Errorf("%q is ambiguous, because tc reads bps as bytes a second; write %v for bits or %v for bytes", s, r, 8*r)
	case strings.HasPrefix(suffix, "B/"):
		return 0, fmt.Errorf("%q is ambiguous, because B may mean bytes; write %v for bits or %v for bytes", s, r, 8*r)
	}
	return r, nil
}

func notARate(s string) error {
	if strings.Contains(s, ",") {
		return fmt.Errorf("%q has a comma; use a decimal point and no digit groups, as in 5.5Mbit or 5500kbit", s)
	}
	return fmt.Errorf("%q is not a rate; write a positive number and bit, kbit, Mbit or Gbit, as in 80kbit", s)
}

// String writes r exactly, in the largest multiple that needs no more than
// three decimals, such as "80kbit" or "5.5Mbit".
func (r Rate) String() string {
	for _, u := range []struct {
		size Rate
		name string
	}{{Gbit, "Gbit"}, {Mbit, "Mbit"}, {Kbit, "kbit"}} {
		if thousandth := u.size / 1000; r >= u.size && r%thousandth == 0 {
			decimals := strings.TrimRight(fmt.Sprintf(".%03d", int64(r%u.size/thousandth)), ".0")
			return strconv.FormatInt(int64(r/u.size), 10) + decimals + u.name
		}
	}
	return strconv.FormatInt(int64(r), 10) + "bit"
}
