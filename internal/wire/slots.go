package wire

import "github.com/meshd/meshd/pkg/slots"

// AppendSet appends the number of runs in s, and the start and end of each.
func AppendSet(b []byte, s slots.Set) []byte {
	b = append(b, byte(s.RunCount()))
	for r := range s.Runs() {
		b = append(b, byte(r.Start), byte(r.End))
	}
	return b
}

// Set reads what AppendSet wrote.
func (r *Reader) Set() slots.Set {
	var s slots.Set
	for range r.U8() {
		start, end := int(r.U8()), int(r.U8())
		if start >= end || end > slots.MaxSlots {
			r.Fail()
			return slots.Set{}
		}
		s = s.Union(slots.Span(start, end))
	}
	return s
}
