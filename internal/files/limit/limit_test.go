package limit_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

func TestErrorsNameTheLimitAndItsFlag(t *testing.T) {
	var defaults sources.Limits
	for want, err := range map[string]error{
		"1000 levels; --max-depth":            limit.DepthError(defaults),
		"7 levels":                            limit.DepthError(sources.Limits{MaxDepth: 7}),
		"256 MB; --max-record-size":           limit.RecordSizeError(defaults),
		"512 MB in memory; --max-record-size": limit.MemoryError(defaults, "it"),
		"100000; --max-columns":               limit.ColumnsError(defaults),
		"times their size; --max-expansion":   limit.CheckExpansion(defaults, 1000, 1e9),
	} {
		if !errors.Is(err, limit.ErrExceeded) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a limit's error with %q", err, want)
		}
	}
}

func TestExpansionAllowsSmallAndOrdinaryInputs(t *testing.T) {
	err := errors.Join(
		limit.CheckExpansion(sources.Limits{}, 100, 60e6),
		limit.CheckExpansion(sources.Limits{}, 1e9, 500e9),
		limit.CheckExpansion(sources.Limits{MaxExpansion: 1e7}, 1000, 1e9),
	)
	if err != nil {
		t.Error(err)
	}
	if limit.Check(sources.Limits{MaxExpansion: -1}) == nil {
		t.Error("a negative limit was accepted")
	}
	if limit.Check(sources.Limits{MaxDepth: 1e7}) == nil {
		t.Error("a depth that would overflow the stack was accepted")
	}
}

func TestABufferGrowsToJustPastTheLimit(t *testing.T) {
	limits := sources.Limits{MaxRecordSize: 3e6}
	buffer, allocated := make([]byte, 64<<10), 0
	for buffer[0] = 1; len(buffer) <= 3e6; buffer = buffer[:cap(buffer)] {
		buffer = limit.Refill(limits, buffer, 0)
		allocated += cap(buffer)
	}
	if buffer[0] != 1 || len(buffer) > 3.1e6 || allocated > 6.2e6 {
		t.Errorf("the buffer starts with %d and has %d bytes, after %d in all", buffer[0], len(buffer), allocated)
	}
}
