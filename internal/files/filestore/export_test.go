package filestore

import "testing"

// SetPageSize spares a test the thousand objects that fill a page of a listing.
func SetPageSize(t *testing.T, size int) {
	usual := pageSize
	pageSize = size
	t.Cleanup(func() { pageSize = usual })
}
