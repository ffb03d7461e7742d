package run

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/pipeline"
)

// folder holds a job's cache files. Their names start with a generation, which the state in the target vouches for.
type folder struct {
	dir string
	// next is the generation that this run writes. It is empty if the run keeps none.
	next  string
	tally *pipeline.Tally
}

func newFolder(r *runner) *folder {
	f := &folder{tally: r.options.Tally}
	if r.options.StateDir != "" && r.options.isLasting() {
		f.dir = filepath.Join(r.options.StateDir, r.owner())
		f.next = rand.Text()
	}
	return f
}

// path names one of a generation's files.
func (f *folder) path(generation string, part any) string {
	return filepath.Join(f.dir, fmt.Sprintf("%s.%v", generation, part))
}

// make creates the folder, and reports whether the next generation can be written.
func (f *folder) make() bool {
	if f.next == "" {
		return false
	}
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		f.lose(err)
	}
	return f.next != ""
}

// lose gives the next generation up. It is only a cache, so that is no error.
func (f *folder) lose(cause error) {
	f.tally.Warn(fmt.Sprintf("the fingerprints can't be stored, so the next run goes through everything (choose a folder with --state): %v", cause))
	f.next = ""
}

// keepOnly removes the files of other generations.
func (f *folder) keepOnly(generations ...string) {
	files, _ := os.ReadDir(f.dir) // What can't be tidied only takes room.
	for _, file := range files {
		generation, _, _ := strings.Cut(file.Name(), ".")
		if !slices.Contains(generations, generation) {
			_ = os.Remove(filepath.Join(f.dir, file.Name()))
		}
	}
}
