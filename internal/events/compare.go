package events

// compare visits each key once, with its entry in either list or nil. Keys that
// have gone come first, and each group is in the order of its list. Of entries
// that share a key, the last one counts.
func compare[T any, K comparable](old, now []T, key func(T) K, visit func(before, after *T)) {
	before, after := index(old, key), index(now, key)
	for i := range old {
		if k := key(old[i]); before[k] == &old[i] && after[k] == nil {
			visit(&old[i], nil)
		}
	}
	for i := range now {
		if k := key(now[i]); after[k] == &now[i] {
			visit(before[k], &now[i])
		}
	}
}

func index[T any, K comparable](list []T, key func(T) K) map[K]*T {
	byKey := make(map[K]*T, len(list))
	for i := range list {
		byKey[key(list[i])] = &list[i]
	}
	return byKey
}
