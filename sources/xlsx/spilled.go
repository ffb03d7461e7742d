package xlsx

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/spill"
)

// A page has up to pageSize bytes, or one larger text. cachedPages of them are kept after they were read.
const (
	pageSize    = 1 << 10
	cachedPages = 4096
)

// spilledTexts holds the shared texts that don't fit in memory. They are read back a page at a time, since cells mostly
// use them in order. Where they don't, as in a sheet that was sorted, a text costs one small read and no more.
type spilledTexts struct {
	space *spill.Space
	spool *spill.Spool
	count int

	pages []page
	cache [cachedPages]loadedPage
}

// page is a part of the spool, with the number of its first text.
type page struct {
	first  int
	offset int64
}

type loadedPage struct {
	index   int
	content []byte
}

func newSpilledTexts() *spilledTexts {
	space := spill.NewSpace(stringMemory)
	return &spilledTexts{space: space, spool: space.NewSpool()}
}

// add is not called after at.
func (s *spilledTexts) add(text string) error {
	record := []byte(text)
	offset, err := s.spool.Append(record)
	limit.Release(&record)
	if err != nil {
		return err
	}
	if len(s.pages) == 0 || s.spool.Size()-s.pages[len(s.pages)-1].offset > pageSize {
		s.pages = append(s.pages, page{s.count, offset})
	}
	s.count++
	return nil
}

func (s *spilledTexts) at(number int) (string, error) {
	following, _ := slices.BinarySearchFunc(s.pages, number+1, func(p page, n int) int { return cmp.Compare(p.first, n) })
	index := following - 1
	content, err := s.load(index)
	if err != nil {
		return "", err
	}
	text := textIn(content, number-s.pages[index].first)
	limit.Release(&content)
	return text, nil
}

func textIn(page []byte, position int) string {
	var text []byte
	for range position + 1 {
		length, size := binary.Uvarint(page)
		end := size + int(length)
		text, page = page[size:end], page[end:]
	}
	return string(text)
}

// load returns a page's content: each text after its length.
func (s *spilledTexts) load(index int) ([]byte, error) {
	cached := &s.cache[index%cachedPages]
	if cached.index == index && len(cached.content) > 0 {
		return cached.content, nil
	}
	start, end := s.pages[index].offset, s.spool.Size()
	if index+1 < len(s.pages) {
		end = s.pages[index+1].offset
	}
	content := slices.Grow(cached.content[:0], int(end-start))[:end-start]
	cached.content = nil
	if _, err := s.spool.ReadAt(content, start); err != nil {
		return nil, err
	}
	if len(content) <= pageSize { // One large text would only take room.
		*cached = loadedPage{index, content}
	}
	return content, nil
}
