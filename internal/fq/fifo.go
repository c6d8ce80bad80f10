package fq

// A FIFO is an unbounded queue of packets. The zero value is empty.
type FIFO struct {
	head, tail     *Packet
	packets, bytes int
}

// Len returns the number of packets.
func (f *FIFO) Len() int { return f.packets }

// Bytes returns the total length of the packets' Data.
func (f *FIFO) Bytes() int { return f.bytes }

// Peek returns the oldest packet, or nil.
func (f *FIFO) Peek() *Packet { return f.head }

// Push adds p at the back.
func (f *FIFO) Push(p *Packet) {
	if f.head == nil {
		f.head = p
	} else {
		f.tail.next = p
	}
	f.tail = p
	f.packets++
	f.bytes += len(p.Data)
}

// PushFront adds p ahead of all others.
func (f *FIFO) PushFront(p *Packet) {
	if f.head == nil {
		f.tail = p
	}
	f.head, p.next = p, f.head
	f.packets++
	f.bytes += len(p.Data)
}

// Pop removes and returns the oldest packet, or nil.
func (f *FIFO) Pop() *Packet {
	p := f.head
	if p == nil {
		return nil
	}
	f.head, p.next = p.next, nil
	if f.head == nil {
		f.tail = nil
	}
	f.packets--
	f.bytes -= len(p.Data)
	return p
}
