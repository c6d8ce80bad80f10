package api

// Cell is where an interface with cells access stands in the schedule.
type Cell struct {
	// Number is the cell's place in its block, and Rank the radio's among the
	// cell's Members. Both count from 1.
	Number     int `json:"number"`
	Rank       int `json:"rank"`
	Members    int `json:"members"`
	VirtualIDs int `json:"virtual_ids"`
	// Placed is false while the number comes from the node's ID, for want of a fix.
	Placed bool `json:"placed"`
}
