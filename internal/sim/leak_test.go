package sim_test

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/meshd/meshd/internal/sim"
)

// A rummage visits every value that a host's node and data path can reach. It
// goes by reflection, so that a table added later is searched as well.
type rummage struct {
	visit func(place string, v reflect.Value)
	seen  map[pointer]bool
}

type pointer struct {
	reflect.Type
	address uintptr
}

// rummageIn calls visit with each value and the field that holds it, such as "nodestate.Table.entries".
func rummageIn(h *sim.Host, visit func(place string, v reflect.Value)) {
	r := rummage{visit, make(map[pointer]bool)}
	for _, half := range []string{"Node", "path"} {
		r.search(half, reflect.ValueOf(h).Elem().FieldByName(half))
	}
}

func (r rummage) search(place string, v reflect.Value) {
	if !v.IsValid() || foreignToNode(v.Type()) {
		return
	}
	r.visit(place, v)
	switch v.Kind() {
	case reflect.Pointer:
		if p := (pointer{v.Type(), v.Pointer()}); !r.seen[p] {
			r.seen[p] = true
			r.search(place, v.Elem())
		}
	case reflect.Interface:
		r.search(place, v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			r.search(holder(place, v.Type(), i), v.Field(i))
		}
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			r.search(place, v.Index(i))
		}
	case reflect.Map:
		for i := v.MapRange(); i.Next(); {
			r.search(place, i.Key())
			r.search(place, i.Value())
		}
	default:
	}
}

// holder names a field, unless it is a mere part of a value in a table.
func holder(outer string, t reflect.Type, field int) string {
	switch f := t.Field(field); f.Type.Kind() {
	case reflect.Slice, reflect.Map, reflect.Pointer, reflect.Interface:
		return fmt.Sprint(t, ".", f.Name)
	default:
		return outer
	}
}

// foreignToNode reports whether a type leads out of a node, into the simulator or a library.
func foreignToNode(t reflect.Type) bool {
	path := t.PkgPath()
	return path != "" && (!strings.Contains(path, "/meshd/") || strings.HasSuffix(path, "/sim"))
}

// footprint returns the number of entries in each of a host's slices and maps.
func footprint(h *sim.Host) map[string]int {
	entries := make(map[string]int)
	rummageIn(h, func(place string, v reflect.Value) {
		if v.Kind() == reflect.Map || v.Kind() == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8 {
			entries[place] += v.Len()
		}
	})
	return entries
}
