package location

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/graphferry/graphferry/graph"
)

var archivePattern = regexp.MustCompile(`(?i)\.(zip|jar|tar|tgz|tbz2|tar\.(gz|zst|bz2))(\?.*)?$`)

// splitMember splits archive!member. A ! in the name of a file that exists, or in a URL of no archive, stays.
func splitMember(loc string) (outer, member string) {
	_, ok := Existing(loc)
	if ok {
		return loc, ""
	}
	for i := range len(loc) {
		if loc[i] != '!' {
			continue
		}
		spelled, ok := Existing(loc[:i])
		if archivePattern.MatchString(loc[:i]) || ok && !isFolder(spelled) {
			return loc[:i], loc[i+1:]
		}
	}
	return loc, ""
}

func isFolder(path string) bool {
	info, err := stat(path)
	return err == nil && info.IsDir()
}

// entries returns an archive's files in turn, and then io.EOF.
type entries func() (name string, open func() (io.Reader, error), err error)

// members is the series of an archive's files that match a pattern, in the archive's order.
type members struct {
	visit   *visit
	archive *Stream
	entries entries
	pattern string
	matched bool
	others  []string
}

// openArchive returns the wanted members, or nil if the stream is no archive.
func (v *visit) openArchive(s *Stream) (series, error) {
	m := &members{visit: v, archive: s, pattern: memberName(v.member)}
	var restart func() entries
	switch {
	case startsWith(s.buffer, "PK\x03\x04"), startsWith(s.buffer, "PK\x05\x06"):
		content, size, err := s.ReaderAt()
		if err != nil {
			return nil, err
		}
		archive, err := zip.NewReader(content, size)
		if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // Nothing is unpacked to disk, so no name can do harm.
			return nil, fmt.Errorf("%s is cut off or damaged: %w", s.Name, err)
		}
		if v.member == "" && slices.ContainsFunc(archive.File, marksDocument) {
			return nil, nil
		}
		restart = func() entries { return v.zipEntries(archive.File) }
	case isTar(s, v.member != ""):
		if v.member != "" && !v.one {
			m.entries = tarEntries(s)
			return m, nil
		}
		content, size, err := s.ReaderAt()
		if err != nil {
			return nil, err
		}
		restart = func() entries { return tarEntries(io.NewSectionReader(content, 0, size)) }
	case v.member != "":
		if _, err := s.Head(); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("%s is not a zip or tar archive, or is cut off", s.Name)
	default:
		return nil, nil
	}
	if v.member == "" || v.one {
		if err := m.insistOnOne(restart()); err != nil {
			return nil, err
		}
	}
	m.entries = restart()
	return m, nil
}

// marksDocument recognises the zip files that are workbooks and the like.
func marksDocument(file *zip.File) bool {
	return file.Name == "[Content_Types].xml" || file.Name == "xl/workbook.xml" || file.Name == "mimetype"
}

// isTar waits for a whole header only where an archive is expected, since a slow text may never be that long.
func isTar(s *Stream, expected bool) bool {
	const at, magic = 257, "ustar"
	size := at + len(magic)
	if s.slow != nil && !expected && !archivePattern.MatchString(s.filename) {
		_, _ = s.buffer.Peek(1)
		size = min(size, s.buffer.Buffered())
	}
	head, _ := s.buffer.Peek(size)
	return len(head) > at && string(head[at:]) == magic && head[at-1] == 0
}

func (v *visit) zipEntries(files []*zip.File) entries {
	return func() (string, func() (io.Reader, error), error) {
		for len(files) > 0 {
			file := files[0]
			files = files[1:]
			if !file.Mode().IsRegular() {
				continue
			}
			return file.Name, func() (io.Reader, error) {
				if file.Flags&1 != 0 {
					return nil, errors.New("it is encrypted: unpack it first")
				}
				content, err := file.Open()
				return v.bounded(v.metered(content, file)), err
			}, nil
		}
		return "", nil, io.EOF
	}
}

// metered counts a zip member's stored size as read, in step with its content.
func (v *visit) metered(content io.Reader, file *zip.File) io.Reader {
	ratio := float64(file.CompressedSize64) / float64(max(file.UncompressedSize64, 1))
	return readerFunc(func(data []byte) (int, error) {
		n, err := content.Read(data)
		v.read.Add(int64(float64(n) * min(ratio, 1)))
		return n, err
	})
}

func tarEntries(in io.Reader) entries {
	// The tar package takes an input that ends between two members for a whole archive, so the marker of the end,
	// which it reads in the same call, is looked for here.
	ranOut := false
	archive := tar.NewReader(readerFunc(func(data []byte) (int, error) {
		n, err := in.Read(data)
		ranOut = ranOut || n == 0 && err != nil
		return n, err
	}))
	return func() (string, func() (io.Reader, error), error) {
		for {
			header, err := archive.Next()
			switch {
			case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF) && ranOut:
				return "", nil, errCutOff
			case errors.Is(err, io.EOF):
				if _, err := io.Copy(io.Discard, in); err != nil { // A compressed file's checksum comes last.
					return "", nil, err
				}
				return "", nil, io.EOF
			case err != nil && !errors.Is(err, tar.ErrInsecurePath):
				return "", nil, err
			case header.Typeflag == tar.TypeReg:
				return header.Name, func() (io.Reader, error) { return archive, nil }, nil
			}
		}
	}
}

// memberName gives a name one spelling, whichever system stored it.
func memberName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // Every byte has a character there.
	}
	return strings.TrimPrefix(path.Clean("/"+norm.NFC.String(strings.ReplaceAll(name, `\`, "/"))), "/")
}

func (m *members) wants(name string) bool {
	if name == m.pattern || isClutter(name) {
		return name == m.pattern
	}
	matches, _ := doublestar.Match(m.pattern, name) // What is no valid pattern is a plain name.
	return matches || m.pattern == ""
}

func (m *members) insistOnOne(list entries) error {
	var names []string
	for {
		name, _, err := list()
		switch {
		case errors.Is(err, io.EOF) && len(names) > 1 && m.pattern == "":
			return graph.Usagef("%s holds %d files (%s): name one, as in '%[1]s!%[4]s'", m.archive.Name, len(names), some(names), names[0])
		case errors.Is(err, io.EOF) && len(names) > 1:
			return severalError(m.archive.Name+"!"+m.pattern, names)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("%s: %w", m.archive.Name, err)
		case m.wants(memberName(name)):
			names = append(names, memberName(name))
		}
	}
}

func (m *members) next(bool) (*Stream, error) {
	for {
		name, open, err := m.entries()
		name = memberName(name)
		switch {
		case errors.Is(err, io.EOF) && m.matched:
			return nil, io.EOF
		case errors.Is(err, io.EOF):
			return nil, fmt.Errorf("%s!%s: %w; the archive holds %s", m.archive.Name, m.pattern, fs.ErrNotExist, some(m.others))
		case err != nil:
			return nil, fmt.Errorf("%s: %w", m.archive.Name, err)
		case m.wants(name):
			m.matched = true
			return m.open(name, open)
		case !m.matched && !isClutter(name):
			m.others = append(m.others, name)
		}
	}
}

func (m *members) open(name string, open func() (io.Reader, error)) (*Stream, error) {
	s := &Stream{life: m.visit.life, Name: m.archive.Name + "!" + name, filename: name}
	content, err := open()
	if err == nil {
		content, err = m.visit.unpack(content, name)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	s.readFrom(m.visit.attended(content))
	return s, nil
}

func (m *members) close() error { return m.archive.Close() }
