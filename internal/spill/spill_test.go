package spill_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/spill"
)

// eachLimit runs a test wholly in memory, partly, and hardly at all. No file may be left.
func eachLimit(t *testing.T, test func(*testing.T, *spill.Space, *rand.Rand)) {
	for _, limit := range []int64{1 << 30, 100_000, 0} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			dir := t.TempDir()
			t.Setenv("TMPDIR", dir)
			space := spill.NewSpace(limit)
			test(t, space, rand.New(rand.NewPCG(1, uint64(limit))))
			must(t, space.Close())
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("files are left: %v", left)
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSpoolReplaysInOrderAndByOffset(t *testing.T) {
	eachLimit(t, func(t *testing.T, space *spill.Space, random *rand.Rand) {
		spool := space.NewSpool()
		var records []string
		var offsets []int64
		for i := range 2000 {
			records = append(records, strings.Repeat(fmt.Sprint(i), random.IntN(200)))
			offset, err := spool.Append([]byte(records[i]))
			must(t, err)
			offsets = append(offsets, offset)
		}
		reader := spool.Reader()
		for i, want := range records {
			next, err := reader.Next()
			must(t, err)
			at, err := spool.At(offsets[i])
			must(t, err)
			if string(next) != want || string(at) != want {
				t.Fatalf("record %d is %q in order and %q by offset, want %q", i, next, at, want)
			}
		}
		if _, err := reader.Next(); !errors.Is(err, io.EOF) {
			t.Errorf("after the last record: %v", err)
		}
	})
}

func TestSorterIsStableAndCanGoOnAfterAPass(t *testing.T) {
	eachLimit(t, func(t *testing.T, space *spill.Space, random *rand.Rand) {
		sorter := space.NewSorter()
		var want [][2]string
		for range 2 {
			for range 3000 {
				record := [2]string{strings.Repeat("\x00", random.IntN(20)) + fmt.Sprint(random.IntN(50))[:random.IntN(2)], fmt.Sprint(len(want))}
				want = append(want, record)
				must(t, sorter.Add([]byte(record[0]), []byte(record[1])))
			}
			slices.SortStableFunc(want, func(a, b [2]string) int { return strings.Compare(a[0], b[0]) })
			records, err := sorter.Sorted()
			must(t, err)
			var got [][2]string
			for key, value, err := records.Next(); !errors.Is(err, io.EOF); key, value, err = records.Next() {
				must(t, err)
				got = append(got, [2]string{string(key), string(value)})
			}
			if !slices.Equal(got, want) {
				t.Fatalf("got %d records, which are not the %d in stable order", len(got), len(want))
			}
		}
	})
}

func TestTableAgreesWithAMap(t *testing.T) {
	eachLimit(t, func(t *testing.T, space *spill.Space, random *rand.Rand) {
		table, want := space.NewTable(), map[string]int64{}
		for range 20000 {
			key, value := fmt.Sprint(random.IntN(10000)), random.Int64()
			old, had := want[key]
			if got, found, err := table.Get([]byte(key)); err != nil || found != had || got != old {
				t.Fatalf("Get(%s) = %d, %t, %v, want %d, %t", key, got, found, err, old, had)
			}
			if existed, err := table.Put([]byte(key), value); err != nil || existed != had {
				t.Fatalf("Put(%s) = %t, %v, want %t", key, existed, err, had)
			}
			want[key] = value
		}
		if table.Len() != int64(len(want)) {
			t.Errorf("Len = %d, want %d", table.Len(), len(want))
		}
	})
}

func TestAnUnusableFolderIsNamedWithTheCure(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir()+"/absent")
	_, err := spill.NewSpace(0).NewSpool().Append(make([]byte, 1000))
	if err == nil || !strings.Contains(err.Error(), "absent") || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}

func TestASorterIsStableAcrossItsPiecesInMemory(t *testing.T) {
	const count = 600_000
	for _, limit := range []int64{1 << 30, 30 << 20} {
		space := spill.NewSpace(limit)
		defer space.Close()
		sorter := space.NewSorter()
		for n := range uint32(count) {
			if err := sorter.Add([]byte{byte(n * 7)}, binary.BigEndian.AppendUint32(nil, n)); err != nil {
				t.Fatal(err)
			}
		}
		var last []byte
		seen := 0
		err := sorter.Each(func(key, value []byte) error {
			record := slices.Concat(key, value)
			if bytes.Compare(last, record) >= 0 {
				return fmt.Errorf("%x follows %x", record, last)
			}
			last = record
			seen++
			return nil
		})
		if err != nil || seen != count {
			t.Errorf("within %d bytes: %d records, %v", limit, seen, err)
		}
	}
}
