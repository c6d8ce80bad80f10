package qosroute

// A candidate is a node and the cost at which it has been reached.
type candidate struct {
	cost int64
	node int32
}

func (c candidate) before(o candidate) bool {
	return c.cost < o.cost || c.cost == o.cost && c.node < o.node
}

// A frontier is a binary heap. container/heap would allocate for each push.
type frontier []candidate

func (f *frontier) push(c candidate) {
	*f = append(*f, c)
	h := *f
	for i := len(h) - 1; i > 0 && h[i].before(h[(i-1)/2]); i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
}

func (f *frontier) pop() candidate {
	h := *f
	top, last := h[0], len(h)-1
	h[0], h = h[last], h[:last]
	*f = h
	for i := 0; ; {
		child := 2*i + 1
		if child+1 < len(h) && h[child+1].before(h[child]) {
			child++
		}
		if child >= len(h) || !h[child].before(h[i]) {
			return top
		}
		h[i], h[child] = h[child], h[i]
		i = child
	}
}
