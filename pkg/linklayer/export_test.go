package linklayer

// Empty reports whether the frame holds no records, not even of a handshake.
func (p *Packer) Empty() bool { return len(p.frame) == p.start }
