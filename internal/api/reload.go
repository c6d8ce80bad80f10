package api

// Reload is what came of reading a valid config again.
type Reload struct {
	// Applied lists the keys that have changed and are now in force.
	Applied []string `json:"applied"`
	// NeedRestart lists those whose new values wait for the next start.
	NeedRestart []string `json:"need_restart"`
	// Notes are warnings about the config.
	Notes []string `json:"notes"`
}
