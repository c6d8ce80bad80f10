package config

// ParseKeys reads the text of a key file. An error completes a sentence about the file, and never quotes it.
func ParseKeys(text []byte) ([]Key, error) {
	key, err := parseKey(text)
	return []Key{key}, err
}
