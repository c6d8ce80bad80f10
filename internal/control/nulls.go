package control

import "reflect"

// withoutNulls returns a copy of v in which nil slices and maps are empty, so
// that scripts can range over every list without first checking for null. It
// follows slices and exported fields, which lead to every list that JSON
// does not omit when it is empty.
func withoutNulls(v any) any { return filled(reflect.ValueOf(v)).Interface() }

func filled(v reflect.Value) reflect.Value {
	switch v.Kind() {
	case reflect.Map:
		if v.IsNil() {
			return reflect.MakeMap(v.Type())
		}
	case reflect.Slice:
		out := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
		for i := range v.Len() {
			out.Index(i).Set(filled(v.Index(i)))
		}
		return out
	case reflect.Struct:
		out := reflect.New(v.Type()).Elem()
		out.Set(v)
		for i := range v.NumField() {
			if f := out.Field(i); f.CanSet() {
				f.Set(filled(f))
			}
		}
		return out
	}
	return v
}
