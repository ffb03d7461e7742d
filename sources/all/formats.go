package all

import "slices"

// Formats returns the names that the option Format takes, sorted.
func Formats() []string {
	names := []string{sqliteFormat}
	for _, format := range fileFormats() {
		names = append(names, format.names[0])
	}
	slices.Sort(names)
	return names
}
