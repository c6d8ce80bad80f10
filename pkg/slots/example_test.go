package slots_test

import (
	"fmt"

	"github.com/meshd/meshd/pkg/slots"
)

// Three hops all conflict. The forward algorithm narrows the first hop to the
// very slots that the last one turns out to need.
func ExamplePath() {
	path := slots.Path{
		Links: []slots.Link{{From: 0, To: 1}, {From: 1, To: 2}, {From: 2, To: 3}},
		Open:  []slots.Set{slots.Span(0, 6), slots.Span(6, 8), slots.Span(0, 2)},
		Rule:  slots.Acknowledged,
		Hears: func(x, y int) bool { return x-y == 1 || y-x == 1 },
	}
	fmt.Println("forward:", path.Forward())
	fmt.Println("at most:", path.UpperBound())
	fmt.Println("allocate:", path.Allocate())
	fmt.Println(path.Take([]int{4, 1, 2}))
	// Output:
	// forward: [{1} {6} {0}]
	// at most: 2
	// allocate: [{3-4} {6-7} {0-1}]
	// [{2-5} {6} {0-1}] true
}

// A call crosses two hops every 10 slots of a 20-slot frame. Each window opens
// one slot after the one before it has closed.
func ExampleCascade() {
	open := slots.Span(2, 20)
	cascade := slots.Cascade{
		Frame: 20, Period: 10, Gap: 1,
		Directions: [][]slots.Hop{{
			{Link: slots.Link{From: 0, To: 1}, Open: open, Len: 2, Cost: 4},
			{Link: slots.Link{From: 1, To: 2}, Open: open, Len: 2, Cost: 4},
		}},
		Limits: []int{20},
		Hears:  func(x, y int) bool { return x-y == 1 || y-x == 1 },
	}
	if placement, ok := cascade.Solve(); ok {
		for _, w := range placement.Windows[0] {
			fmt.Println(w.Set(cascade.Frame))
		}
		fmt.Println("slots of delay:", placement.Delays[0])
	}
	// Output:
	// {2-3 12-13}
	// {5-6 15-16}
	// slots of delay: 15
}
