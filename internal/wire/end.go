package wire

import "encoding/binary"

// An End is one port of one node. It is a constraint because the package that
// has the type depends on this one.
type End[ID ~uint32] interface {
	~struct {
		Node ID
		Port uint8
	}
}

// AppendEnd appends the node's ID, big-endian, and the port.
func AppendEnd[E End[ID], ID ~uint32](b []byte, e E) []byte {
	fields := struct {
		Node ID
		Port uint8
	}(e)
	return append(binary.BigEndian.AppendUint32(b, uint32(fields.Node)), fields.Port)
}

// ReadEnd reads what AppendEnd wrote.
func ReadEnd[E End[ID], ID ~uint32](r *Reader) E { return E{Node: ID(r.U32()), Port: r.U8()} }
