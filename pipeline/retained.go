package pipeline

// Retain records how many bytes of their logs the sources keep for a run that follows them.
func (t *Tally) Retain(bytes int64) {
	if t != nil {
		t.retained.Store(bytes)
	}
}

// Retained returns the bytes last given to Retain, or 0.
func (t *Tally) Retained() int64 {
	if t == nil {
		return 0
	}
	return t.retained.Load()
}
