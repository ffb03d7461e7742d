// Package rejects keeps bad rows in a file that can be mended and read again as a source.
//
// The file is JSON Lines. Each line has the row's "origin", the "error" and the "row". If the row holds values that
// JSON lacks, "types" gives their kinds by JSON Pointer. Then come the row's "step" and "position" in its run, and
// "rejects", the format's version.
package rejects

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/pipeline"
)

// Version is the version of the file's format.
const Version = 1

// File is a rejects file. What it held before is replaced once the run rejects a row or finishes, so a run that fails
// at the start loses nothing.
type File struct {
	path string

	mu   sync.Mutex
	file *os.File
	// kept has the step of each row that an interrupted run rejected, by the hash of its origin and values.
	kept map[uint64]int
	// current is true once the file holds nothing but this run's rejects, and those that it keeps.
	current bool
}

// Open checks that the file can be written. It refuses a file that holds anything but rejects.
func Open(path string) (*File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, file: file}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		f.current = true
		return f, err
	}
	head := make([]byte, len(lineStart))
	n, _ := file.ReadAt(head, 0)
	if !strings.HasPrefix(lineStart, string(head[:n])) {
		return nil, errors.Join(fmt.Errorf("%s exists and is not a rejects file: choose another name", path), file.Close())
	}
	return f, nil
}

// Resume keeps the lines from the part of an interrupted run that is done.
func (f *File) Resume(step int, done pipeline.Progress) (kept int64, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.kept = map[uint64]int{}
	if step == pipeline.AllSteps && endsWithLine(f.file) {
		f.current = true // The file stays in place, since other processes that share a topic may be adding to it.
		return 0, nil
	}
	err = f.renew(func(text []byte) bool {
		var line struct {
			Origin   string
			Row      json.RawMessage
			Step     int
			Position int64
		}
		if json.Unmarshal(text, &line) != nil {
			return true // Somebody is mending it.
		}
		if step == pipeline.AllSteps {
			return true
		}
		if line.Position < 0 || line.Step > step || line.Step == step && !done.Has(line.Position) {
			return false
		}
		f.kept[identity(line.Origin, line.Row)] = line.Step
		kept++
		return true
	})
	return kept, err
}

func endsWithLine(file *os.File) bool {
	info, err := file.Stat()
	if err != nil {
		return false
	}
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] == '\n'
}

func identity(origin string, row []byte) uint64 { return xxh3.HashSeed(row, xxh3.HashString(origin)) }

// Reject appends a line for each row, and returns once they are on disk. A row that an interrupted run rejected in
// another step gets no second line.
func (f *File) Reject(rejects []pipeline.Reject) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	var lines []byte
	for _, reject := range rejects {
		row := reject.Row.AppendJSON(nil)
		step, ok := f.kept[identity(valid(reject.Row.Origin.String()), row)]
		if !ok || step == reject.Step {
			lines = appendLine(lines, reject, row)
		}
	}
	err := f.renew(nil)
	if err == nil {
		err = f.reopenIfReplaced()
	}
	if err == nil {
		_, err = f.file.Write(lines)
	}
	if err == nil {
		err = syncRegular(f.file)
	}
	if err != nil {
		return fmt.Errorf("can't write the rejects: %w", err)
	}
	return nil
}

// reopenIfReplaced keeps a long run from writing to a file that somebody has moved away, deleted or renewed.
func (f *File) reopenIfReplaced() error {
	open, err := f.file.Stat()
	if err != nil || !open.Mode().IsRegular() {
		return err
	}
	named, err := os.Stat(f.path)
	if err == nil && os.SameFile(open, named) {
		return nil
	}
	file, err := os.OpenFile(f.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	_ = f.file.Close() // Each line has been synced.
	f.file = file
	return nil
}

// Finish closes the file after a run that reached its end.
func (f *File) Finish() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return errors.Join(f.renew(nil), f.file.Close())
}

// Close closes the file after a run that did not finish.
func (f *File) Close() error { return f.file.Close() }

func syncRegular(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	return file.Sync()
}

// renew replaces the file by one with the lines to keep. A reader of the old file, which may be this run's own source,
// goes on undisturbed.
func (f *File) renew(keep func(line []byte) bool) error {
	if f.current {
		return nil
	}
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	f.current = info.Size() == 0
	if f.current {
		return nil
	}
	fresh, err := os.CreateTemp(filepath.Dir(f.path), "."+filepath.Base(f.path)+"-*")
	if err != nil {
		return err
	}
	err = f.copyTo(fresh, info, keep)
	err = errors.Join(err, fresh.Close(), f.file.Close())
	if err == nil {
		err = os.Rename(fresh.Name(), f.path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(fresh.Name()))
	}
	f.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND, 0)
	f.current = err == nil
	return err
}

// copyTo gives a fresh file the lines to keep and this one's permissions, and puts it on disk.
func (f *File) copyTo(fresh *os.File, info os.FileInfo, keep func(line []byte) bool) error {
	if err := copyLines(fresh, io.NewSectionReader(f.file, 0, info.Size()), keep); err != nil {
		return err
	}
	if err := fresh.Chmod(info.Mode()); err != nil {
		return err
	}
	return fresh.Sync()
}

func copyLines(to io.Writer, from io.Reader, keep func(line []byte) bool) error {
	if keep == nil {
		return nil
	}
	in, out := bufio.NewReader(from), bufio.NewWriter(to)
	for {
		line, err := in.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return out.Flush() // A last line with no end was cut off before its row counted as done.
		}
		if err == nil && keep(line) {
			_, err = out.Write(line)
		}
		if err != nil {
			return err
		}
	}
}
