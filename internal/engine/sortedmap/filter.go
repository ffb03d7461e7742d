package sortedmap

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"
)

// Stem returns the start of a key by which [Map.WithStem] finds it. A map must always be opened with the same one.
type Stem func(key []byte) []byte

// WholeKey is the stem of a map whose entries are looked up one by one.
func WholeKey(key []byte) []byte { return key }

// filter has the fingerprints of the stems in a block, so that most look-ups read only the file that has their key.
// It is empty in a map's first file, which has most keys anyway.
type filter []byte

type fingerprint uint16

func fingerprintOf(stem []byte) fingerprint { return fingerprint(xxh3.Hash(stem)) }

func (f filter) with(p fingerprint) filter { return binary.LittleEndian.AppendUint16(f, uint16(p)) }

func (f filter) mayHave(p fingerprint) bool {
	for at := 0; at < len(f); at += 2 {
		if fingerprint(binary.LittleEndian.Uint16(f[at:])) == p {
			return true
		}
	}
	return len(f) == 0
}
