package mirror

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"os"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

// logEntry is what one window has changed in a cache. The log is a row of them, each a checksum and a sized gob. A
// checksum also covers the token before it, so the entries of two runs can't mix.
type logEntry struct {
	// Token names the cache as it is after the entry.
	Token       string
	Summaries   summaries
	RowCount    int64
	Known, Rows sortedmap.Changes
}

func (c *Cache) logPath() string { return c.paths(c.version.Generation, logPart) }

func (c *Cache) logSum(body []byte) uint64 {
	return xxh3.HashSeed(body, xxh3.HashString(c.version.Window))
}

// replay applies the log's entries, up to the one with a token. A later one was never committed.
func (c *Cache) replay(token string) error {
	if token == "" {
		return nil
	}
	log, err := os.ReadFile(c.logPath())
	if err != nil {
		return fmt.Errorf("%w: %w", sortedmap.ErrDamaged, err)
	}
	for c.version.Window != token {
		entry, size, ok := c.cutEntry(log[c.logSize:])
		if !ok {
			return fmt.Errorf("%w: %s", sortedmap.ErrDamaged, c.logPath())
		}
		c.known.PutAll(entry.Known)
		c.rows.PutAll(entry.Rows)
		c.pass(entry, size)
	}
	return nil
}

func (c *Cache) cutEntry(log []byte) (entry logEntry, size int64, ok bool) {
	if len(log) < hashSize {
		return entry, 0, false
	}
	length, lengthSize := binary.Uvarint(log[hashSize:])
	if lengthSize <= 0 || length > uint64(len(log)-hashSize-lengthSize) {
		return entry, 0, false
	}
	body, rest := cutSized(log[hashSize:])
	ok = binary.LittleEndian.Uint64(log) == c.logSum(body) && gob.NewDecoder(bytes.NewReader(body)).Decode(&entry) == nil
	return entry, int64(len(log) - len(rest)), ok
}

// writeEntry writes the next entry, over any that was not committed, and returns its size.
func (c *Cache) writeEntry(entry logEntry) (size int64, err error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(entry); err != nil {
		return 0, err
	}
	record := appendSized(binary.LittleEndian.AppendUint64(nil, c.logSum(body.Bytes())), body.Bytes())
	file, err := os.OpenFile(c.logPath(), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	_, err = file.WriteAt(record, c.logSize)
	return int64(len(record)), errors.Join(err, file.Close())
}

// pass moves on behind an entry whose changes the maps have.
func (c *Cache) pass(entry logEntry, size int64) {
	c.head.Summaries, c.head.RowCount = entry.Summaries, entry.RowCount
	c.version.Window = entry.Token
	c.logSize += size
	c.known.ForgetRecent()
	c.rows.ForgetRecent()
}
