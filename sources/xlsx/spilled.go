package xlsx

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/graphferry/graphferry/internal/spill"
)

// A page is closed once it has pageSize bytes, and cachedPages of them are kept after they were read.
const (
	pageSize    = 2 << 10
	cachedPages = 1024
)

// spilledTexts holds the shared texts that don't fit in memory. A workbook numbers its texts as its cells first use
// them, so they are stored and read back a page at a time.
type spilledTexts struct {
	space *spill.Space
	spool *spill.Spool
	count int

	pages []page
	// open is the last page, which is not stored: each text after its length. openFirst is the number of its first.
	open      []byte
	openFirst int
	cache     [cachedPages]loadedPage
}

type page struct {
	first  int
	offset int64
}

type loadedPage struct {
	first int
	texts []string
}

func newSpilledTexts() *spilledTexts {
	space := spill.NewSpace(stringMemory)
	return &spilledTexts{space: space, spool: space.NewSpool()}
}

// add is not called after at.
func (s *spilledTexts) add(text string) error {
	if len(s.open)+len(text) > pageSize && len(s.open) > 0 {
		offset, err := s.spool.Append(s.open)
		if err != nil {
			return err
		}
		s.pages = append(s.pages, page{s.openFirst, offset})
		s.open, s.openFirst = s.open[:0], s.count
	}
	s.open = append(binary.AppendUvarint(s.open, uint64(len(text))), text...)
	s.count++
	return nil
}

func (s *spilledTexts) at(number int) (string, error) {
	index := len(s.pages)
	if number < s.openFirst {
		index, _ = slices.BinarySearchFunc(s.pages, number+1, func(p page, n int) int { return cmp.Compare(p.first, n) })
		index--
	}
	cached := &s.cache[index%cachedPages]
	if number >= cached.first && number < cached.first+len(cached.texts) {
		return cached.texts[number-cached.first], nil
	}
	first, content, err := s.read(index)
	if err != nil {
		return "", err
	}
	texts := textsOf(content)
	if len(content) <= 2*pageSize { // A page of one large text would only take room.
		*cached = loadedPage{first, texts}
	}
	return texts[number-first], nil
}

func (s *spilledTexts) read(index int) (first int, content []byte, err error) {
	if index == len(s.pages) {
		return s.openFirst, s.open, nil
	}
	content, err = s.spool.At(s.pages[index].offset)
	return s.pages[index].first, content, err
}

// textsOf returns the texts of a page, which share one copy of it.
func textsOf(content []byte) (texts []string) {
	whole := string(content)
	for at := 0; at < len(content); {
		length, size := binary.Uvarint(content[at:])
		start := at + size
		at = start + int(length)
		texts = append(texts, whole[start:at])
	}
	return texts
}
