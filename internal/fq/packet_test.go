package fq

import "testing"

func TestPoolFitsBuffersAndReusesThemWhole(t *testing.T) {
	var pool Pool
	for size, capacity := range map[int]int{0: 128, 128: 128, 129: 256, 1500: 2048, 65536: 65536, 65537: 65537} {
		p := pool.Get(size)
		p.Data, p.IPOffset = p.Data[size/2:], 3
		pool.Put(p)
		if p = pool.Get(size); len(p.Data) != size || cap(p.Data) != capacity || p.IPOffset != 0 {
			t.Errorf("Get(%d): length %d, capacity %d, offset %d", size, len(p.Data), cap(p.Data), p.IPOffset)
		}
	}
}

func TestPoolKeepsLittleAfterABurst(t *testing.T) {
	var (
		pool Pool
		fifo FIFO
	)
	for range 5000 {
		fifo.Push(pool.Get(1500))
	}
	for fifo.Peek() != nil {
		pool.Put(fifo.Pop())
	}
	if idle := pool.classes[sizeClass(1500)].idle; idle != maxIdleBytes || fifo.Bytes() != 0 {
		t.Errorf("%d bytes idle, %d queued", idle, fifo.Bytes())
	}
}
