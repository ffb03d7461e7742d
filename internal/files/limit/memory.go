package limit

import (
	"fmt"
	"runtime"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/sources"
)

// About how many bytes of memory a value takes, however few it takes in its file.
const (
	// ValueCost is for an item of a list or a field of a map, with the room that those keep for growing.
	ValueCost = 64
	// MapCost is for a map, which has room for eight fields from the start.
	MapCost = 320
)

// Memory returns how much memory one record may take. It stops a record of many tiny values, such as [0,0,0,…],
// which would take gigabytes long before it passed [RecordSize].
func Memory(l sources.Limits) int64 { return max(2*RecordSize(l), 32e6) }

// MemoryError is the error for something, such as "the record", that would take more than [Memory].
func MemoryError(l sources.Limits, what string) error {
	return fmt.Errorf("%s is %w of %s in memory; --max-record-size (now %s) raises it",
		what, ErrTooLarge, humanize.Bytes(uint64(Memory(l))), humanize.Bytes(uint64(RecordSize(l))))
}

// Room returns the capacity to which a buffer grows that holds so many bytes of a record. It is twice that, but ends in
// one step to just past [RecordSize], so that no two buffers are near the limit.
func Room(l sources.Limits, size int) int {
	const spare = 64 << 10
	most := RecordSize(l)
	if 4*int64(size) > most {
		return int(max(most, int64(size)) + spare)
	}
	return 2 * size
}

// Refill makes room in a full input buffer by dropping its first bytes, and grows it if it is still over half full.
func Refill(l sources.Limits, buffer []byte, drop int) []byte {
	kept := buffer[drop:]
	room := Room(l, len(kept))
	if len(kept) > cap(buffer)/2 && room > cap(buffer) {
		buffer = make([]byte, 0, room)
	}
	return append(buffer[:0], kept...)
}

// largeBuffer is the capacity from which a buffer is not kept for the next record.
const largeBuffer = 16 << 20

// IsLarge reports whether a buffer has grown for a record that is large.
func IsLarge(buffer []byte) bool { return cap(buffer) >= largeBuffer }

// Release drops a buffer that [IsLarge], and has it collected at once. A record is copied at each stage of its way,
// and so the next copy takes this one's place, where otherwise all of them would add up.
func Release(buffer *[]byte) {
	if IsLarge(*buffer) {
		*buffer = nil
		runtime.GC()
	}
}

// Shrink is [Release] for an input buffer, of which only the first bytes are done with. It reports whether it has
// dropped those. Nothing else may point into the buffer.
func Shrink(buffer *[]byte, done int) bool {
	const spare = 64 << 10
	rest := (*buffer)[done:]
	if !IsLarge(*buffer) || len(rest) > largeBuffer/2 {
		return false
	}
	*buffer = append(make([]byte, 0, len(rest)+spare), rest...)
	runtime.GC()
	return true
}
