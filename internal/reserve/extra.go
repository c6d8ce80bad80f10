package reserve

import "github.com/meshd/meshd/internal/wire"

// extra holds, as they came, the TLVs of types that this version does not know.
// They are passed on, so that newer nodes can talk across an older one.
type extra string

// maxExtra bounds the unknown TLVs of one part of a message, since a leg keeps them.
const maxExtra = 512

// readTLVs reads TLVs up to the end of r. known reads a value, and reports
// whether it knows the type. It may be nil.
func readTLVs(r *wire.Reader, known func(typ uint8, value *wire.Reader) bool) extra {
	var unknown []byte
	for r.Len() > 0 {
		typ, value := r.TLV()
		v := wire.NewReader(value)
		if known == nil || !known(typ, v) {
			unknown = wire.AppendTLV(unknown, typ, value)
		}
		if v.Err() != nil || len(unknown) > maxExtra {
			r.Fail()
		}
	}
	return extra(unknown)
}

// append ends a message with the TLVs.
func (e extra) append(b []byte) []byte { return append(b, e...) }

// appendBlock puts their length first, for a part in the middle of a message.
func (e extra) appendBlock(b []byte) []byte { return wire.AppendText(b, string(e)) }

func readBlock(r *wire.Reader) extra {
	block := wire.NewReader(r.Bytes(r.Count(r.Len())))
	e := readTLVs(block, nil)
	if block.Err() != nil {
		r.Fail()
	}
	return e
}
