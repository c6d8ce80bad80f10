package daemon

import (
	"slices"
	"sync"
)

// A concern is a subject on which the status may warn.
type concern int

const (
	concernConfig concern = iota
	concernRestore
	concernSave
	concernRoutes
	concernCount
)

// concerns holds the warnings of the status. Any goroutine may use it.
type concerns struct {
	mu    sync.Mutex
	texts [concernCount]string
}

// set replaces the warning on a subject; "" ends it.
func (c *concerns) set(subject concern, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.texts[subject] = text
}

func (c *concerns) list() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.texts[:]), func(text string) bool { return text == "" })
}
