package location

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/graphferry/graphferry/graph"
)

// files is the series of a path, a folder of parts, a glob or standard input.
type files struct {
	visit *visit
	paths []string
	// end is the progress at the end of the current file, which its reader need not read to the last byte.
	end int64
}

func newFiles(v *visit, loc string) (*files, error) {
	paths, err := expand(loc)
	if err != nil {
		return nil, err
	}
	_, named := Existing(loc)
	folder := named && !v.one && isFolder(paths[0])
	if folder {
		paths, err = partsOf(paths[0])
		if err != nil {
			return nil, err
		}
	}
	if folder || !named || isPattern(v.member) {
		v.parts = &parts{options: v.options, kinds: partitionKinds(paths), isFolder: folder}
	}
	if v.one && len(paths) > 1 {
		return nil, severalError(loc, paths)
	}
	var total int64
	for _, path := range paths {
		info, err := stat(path)
		switch {
		case err != nil:
			return nil, err
		case info.IsDir():
			return nil, graph.Usagef("%s is a folder: name a file, or a pattern such as '%s'", path, filepath.Join(path, "*.csv"))
		case !info.Mode().IsRegular():
			return &files{visit: v, paths: paths}, nil
		}
		total += info.Size()
	}
	v.total.Store(total)
	return &files{visit: v, paths: paths}, nil
}

func stat(path string) (fs.FileInfo, error) {
	if path == "-" {
		return os.Stdin.Stat()
	}
	return os.Stat(path)
}

// Existing returns the path as the disk spells it, since an accent may be stored as one character or as two.
func Existing(path string) (string, bool) {
	for _, spelling := range []string{path, norm.NFC.String(path), norm.NFD.String(path)} {
		_, err := stat(spelling)
		if err == nil {
			return spelling, true
		}
	}
	return path, false
}

// expand returns the files that a location stands for, sorted. A file of that very name wins over a pattern.
func expand(loc string) ([]string, error) {
	if loc == "" {
		return nil, graph.Usagef("the location is empty: name a file or a URL, or - for standard input")
	}
	path, ok := Existing(loc)
	if ok || !isPattern(loc) {
		return []string{path}, nil
	}
	paths, err := doublestar.FilepathGlob(loc, doublestar.WithFilesOnly(), doublestar.WithFailOnIOErrors())
	if errors.Is(err, doublestar.ErrBadPattern) {
		return nil, graph.Usagef("%s is neither a file nor a valid pattern", loc)
	}
	if err != nil {
		return nil, err
	}
	base, pattern := doublestar.SplitPattern(filepath.ToSlash(filepath.Clean(loc)))
	paths = slices.DeleteFunc(paths, func(path string) bool {
		below, err := filepath.Rel(base, path)
		return err == nil && isClutter(filepath.ToSlash(below)) && !isClutter(pattern)
	})
	if len(paths) == 0 {
		return nil, fmt.Errorf("no file matches %s: %w", loc, fs.ErrNotExist)
	}
	slices.Sort(paths)
	return paths, nil
}

var fileURLPattern = regexp.MustCompile(`^(?i)file://(?:localhost)?(?:/([a-z]:/.*)|(/.*))$`)

// localPath returns the path in a file: URL, as APOC's users write them, and any other location as it is.
func localPath(loc string) string {
	match := fileURLPattern.FindStringSubmatch(loc)
	if match == nil {
		return loc
	}
	path, err := url.PathUnescape(match[1] + match[2])
	if err == nil {
		return path
	}
	return match[1] + match[2]
}

func isPattern(name string) bool { return strings.ContainsAny(name, "*?[{") }

// isClutter recognises what systems put beside people's files: hidden files, macOS's forks, and Excel's locks.
func isClutter(path string) bool {
	return slices.ContainsFunc(strings.Split(path, "/"), func(part string) bool {
		return part == "__MACOSX" || part == "Thumbs.db" || strings.HasPrefix(part, "~$") ||
			strings.HasPrefix(part, ".") && part != "." && part != ".."
	})
}

func (f *files) next(bool) (*Stream, error) {
	if len(f.paths) == 0 {
		return nil, io.EOF
	}
	path := f.paths[0]
	f.paths = f.paths[1:]
	info, err := stat(path)
	if err != nil {
		return nil, err
	}
	s := &Stream{life: f.visit.life, Name: path, filename: path}
	file := os.Stdin
	switch {
	case path == "-":
		s.Name = "stdin"
		offset, err := file.Seek(0, io.SeekCurrent)
		if err != nil || offset > 0 || !info.Mode().IsRegular() {
			s.slow = f.visit.pumpInto(s, file)
			return s, nil
		}
	case !info.Mode().IsRegular():
		s.slow = f.visit.pumpInto(s, openPipe(s, path))
		return s, nil
	default:
		file, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		s.closers = append(s.closers, file.Close)
	}
	f.visit.read.Store(f.end)
	f.end += info.Size()
	head := bufio.NewReader(io.NewSectionReader(file, 0, 16))
	if compression(head) != nil || lacksMagic(head) {
		f.visit.pumpInto(s, file)
		return s, nil
	}
	s.whole, s.size = file, info.Size()
	s.readFrom(f.visit.attended(f.visit.counted(file)))
	return s, nil
}

// openPipe opens a named pipe on the first Read, because opening waits for a writer. It is closed with the stream.
func openPipe(s *Stream, path string) io.Reader {
	var (
		mu     sync.Mutex
		file   *os.File
		closed bool
	)
	s.closers = append(s.closers, func() error {
		mu.Lock()
		defer mu.Unlock()
		closed = true
		if file == nil {
			return nil
		}
		return file.Close()
	})
	return lazily(func() (io.Reader, error) {
		opened, err := os.Open(path)
		mu.Lock()
		defer mu.Unlock()
		file = opened
		if err == nil && closed {
			return nil, errors.Join(os.ErrClosed, file.Close())
		}
		return opened, err
	})
}

func (*files) close() error { return nil }
