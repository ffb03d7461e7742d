// Package limit gives the effective values of [sources.Limits], and the errors for an input that passes one.
// The errors name the flag that raises the limit; the caller adds the place.
package limit

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// ErrExceeded is wrapped by the error of each limit.
var ErrExceeded = errors.New("over the limit")

// ErrTooLarge is the kind of [ErrExceeded] for which smaller records are a cure.
var ErrTooLarge = fmt.Errorf("%w", ErrExceeded)

// freeExpansion is what any compressed input may unpack to, however small it is.
const freeExpansion = 64e6

// deepest is the most nesting that a user can allow. Values are walked by recursion, and a stack has its own limit.
const deepest = 100_000

// Check refuses limits that make no sense.
func Check(l sources.Limits) error {
	if l.MaxDepth < 0 || l.MaxRecordSize < 0 || l.MaxColumns < 0 || l.MaxExpansion < 0 {
		return graph.Usagef("--max-depth, --max-record-size, --max-columns and --max-expansion can't be negative")
	}
	if l.MaxDepth > deepest {
		return graph.Usagef("--max-depth can't be more than %d", deepest)
	}
	return nil
}

// Depth returns the deepest nesting allowed.
func Depth(l sources.Limits) int { return min(cmp.Or(l.MaxDepth, 1000), deepest) }

// RecordSize returns the most bytes that one record may have.
func RecordSize(l sources.Limits) int64 {
	return min(cmp.Or(l.MaxRecordSize, 256e6), 1<<60) // Callers may add to it.
}

// Columns returns the most columns allowed.
func Columns(l sources.Limits) int { return cmp.Or(l.MaxColumns, 100_000) }

func expansion(l sources.Limits) int64 { return cmp.Or(l.MaxExpansion, 1000) }

// DepthError is the error for nesting deeper than [Depth].
func DepthError(l sources.Limits) error {
	return fmt.Errorf("the nesting is %w of %d levels; --max-depth raises it", ErrExceeded, Depth(l))
}

// RecordSizeError is the error for a record larger than [RecordSize].
func RecordSizeError(l sources.Limits) error {
	return fmt.Errorf("the record is %w of %s; --max-record-size raises it", ErrTooLarge, humanize.Bytes(uint64(RecordSize(l))))
}

// ColumnsError is the error for more columns than [Columns].
func ColumnsError(l sources.Limits) error {
	return fmt.Errorf("the number of columns is %w of %d; --max-columns raises it", ErrExceeded, Columns(l))
}

// CheckExpansion fails if packed bytes have unpacked to more than is allowed.
func CheckExpansion(l sources.Limits, packed, unpacked int64) error {
	if (unpacked-freeExpansion)/expansion(l) <= packed {
		return nil
	}
	return fmt.Errorf("%s unpack to %s or more, which is %w of %d times their size; --max-expansion raises it",
		humanize.Bytes(uint64(packed)), humanize.Bytes(uint64(unpacked)), ErrExceeded, expansion(l))
}
