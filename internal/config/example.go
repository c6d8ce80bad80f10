package config

import _ "embed" // for Example

// Example is a commented config that shows every key that has an effect.
//
//go:embed example.toml
var Example string
