package nodestate

import "fmt"

// An ID names one run of one node. It is drawn at random at each start, so a
// restarted node never has to outbid the sequence numbers of its former self,
// and cloned machines do not clash. Zero is no node.
type ID uint32

// String returns the ID as eight hexadecimal digits.
func (id ID) String() string { return fmt.Sprintf("%08x", uint32(id)) }
