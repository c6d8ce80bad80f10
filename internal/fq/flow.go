package fq

import "container/heap"

const buckets = 1024

// A flow holds the packets whose hashes fall in one bucket. It outlives them,
// because CoDel remembers how hard it last had to drop.
type flow struct {
	packets FIFO
	codel   codel
	deficit int   // bytes left of its turn
	listed  bool  // in a flowList; always so while it has packets
	next    *flow // in that list
	rank    int   // its index in the table's heap
}

// A flowList is a round of flows that wait for their turn.
type flowList struct{ head, tail *flow }

func (l *flowList) push(f *flow) {
	if l.head == nil {
		l.head = f
	} else {
		l.tail.next = f
	}
	l.tail, f.listed = f, true
}

func (l *flowList) pop() *flow {
	f := l.head
	l.head, f.next, f.listed = f.next, nil, false
	return f
}

// A flowTable finds flows by hash and by backlog. It makes them on first use,
// so a neighbour that gets little traffic costs little memory.
type flowTable struct {
	index  []uint16 // by bucket: 1 + the position in flows, or 0
	flows  []*flow
	bySize flowHeap
}

func (t *flowTable) lookup(hash uint32) *flow {
	if t.index == nil {
		t.index = make([]uint16, buckets)
	}
	i := &t.index[hash%buckets]
	if *i == 0 {
		f := new(flow)
		t.flows = append(t.flows, f)
		heap.Push(&t.bySize, f)
		*i = uint16(len(t.flows))
	}
	return t.flows[*i-1]
}

// resized must follow each change to f's backlog.
func (t *flowTable) resized(f *flow) { heap.Fix(&t.bySize, f.rank) }

func (t *flowTable) fattest() *flow { return t.bySize[0] }

// A flowHeap has the largest backlog on top, so that overflow needs no search
// however many flows a flood is spread over.
type flowHeap []*flow

func (h *flowHeap) Len() int { return len(*h) }

func (h *flowHeap) Less(i, j int) bool { return (*h)[i].packets.bytes > (*h)[j].packets.bytes }

func (h *flowHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].rank, s[j].rank = i, j
}

func (h *flowHeap) Push(x any) {
	f := x.(*flow)
	f.rank = len(*h)
	*h = append(*h, f)
}

func (h *flowHeap) Pop() any {
	f := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return f
}
