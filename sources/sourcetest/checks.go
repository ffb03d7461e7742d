package sourcetest

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Equal fails the test unless the rows have the wanted values, of the wanted types, in order.
func Equal(t testing.TB, rows []graph.Row, want []map[string]any) {
	t.Helper()
	if len(rows) == 0 && len(want) == 0 {
		return
	}
	diff := cmp.Diff(want, Values(rows), cmpopts.EquateNaNs())
	if diff != "" {
		t.Errorf("rows differ (-want +got):\n%s", diff)
	}
}

func (s Source) values(t *testing.T) {
	reader := open(t, s.Open, sources.Options{})
	// Comparing only after the last row shows a reader that reuses what it has handed out.
	rows := take(t, reader, len(s.Want))
	if !s.Endless {
		wantEnd(t, reader)
	}
	reason := PartialReason(reader)
	if reason != "" {
		t.Errorf("a whole read is called partial: %s", reason)
	}
	Equal(t, rows, s.Want)
	for _, row := range rows {
		wantValue(t, row.Origin, row.Values)
	}
	meter, ok := graph.As[graph.Meter](reader)
	if ok {
		done, total := meter.Progress()
		if done < 0 || total > 0 && done > total {
			t.Errorf("progress is %d of %d", done, total)
		}
	}
}

func wantValue(t *testing.T, origin graph.Origin, value any) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			wantValue(t, origin, item)
		}
	case map[string]any:
		for _, item := range v {
			wantValue(t, origin, item)
		}
	default:
		if graph.KindOf(value) == graph.KindInvalid {
			t.Errorf("%s holds a %T, which is no graph value", origin, value)
		}
	}
}

func (s Source) origins(t *testing.T) {
	seen := map[graph.Origin]bool{}
	for i, row := range take(t, open(t, s.Open, sources.Options{}), len(s.Want)) {
		origin := row.Origin
		if origin.Source == "" || origin.String() == origin.Source || seen[origin] {
			t.Errorf("row %d has the origin %#v, which does not single it out", i+1, origin)
		}
		seen[origin] = true
		if i < len(s.Origins) && !strings.HasSuffix(origin.String(), s.Origins[i]) {
			t.Errorf("row %d has the origin %q, want one that ends in %q", i+1, origin, s.Origins[i])
		}
		s.wantNoSecret(t, origin.String())
	}
}

func (s Source) skipAndLimit(t *testing.T) {
	o, want := sources.Options{Skip: 1, Limit: 1}, s.Want[1:2]
	if s.Endless { // A queue may refuse to skip, since that would discard messages.
		o, want = sources.Options{Limit: 2}, s.Want[:2]
	}
	reader := open(t, s.Open, o)
	Equal(t, take(t, reader, len(want)), want)
	wantEnd(t, reader)
}

// types asks for one field as text, and for a type that does not exist.
func (s Source) types(t *testing.T) {
	fields := slices.Sorted(maps.Keys(s.Want[0]))
	field := fields[max(0, slices.IndexFunc(fields, func(name string) bool { return graph.KindOf(s.Want[0][name]) == graph.KindInteger }))]
	kind := graph.KindOf(s.Want[0][field])
	if kind == graph.KindInteger || kind == graph.KindString {
		reader := open(t, s.Open, sources.Options{Types: map[string]string{field: "string"}})
		got, want := take(t, reader, 1)[0].Values[field], graph.Text(s.Want[0][field])
		if got != want {
			t.Errorf("%s as a string is %#v, want %q", field, got, want)
		}
		_ = reader.Close()
	}
	reader, err := s.Open(t.Context(), t, sources.Options{Types: map[string]string{field: "no such type"}})
	if err == nil {
		_ = reader.Close()
	}
	if !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("an unknown type gave %v, want a usage error", err)
	}
}

func (s Source) cancelled(t *testing.T) {
	reader := open(t, s.Open, sources.Options{})
	take(t, reader, 1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := reader.Next(ctx)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("Next with a cancelled context gave %v, want context.Canceled", err)
	}
}

func (s Source) cancelledWhileWaiting(t *testing.T) {
	opener := s.Stalled
	if opener == nil && s.Endless {
		opener = s.Open
	}
	reader := open(t, opener, sources.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(300*time.Millisecond, cancel).Stop()
	ended := make(chan error, 1)
	go func() {
		_, _, err := Drain(ctx, reader)
		ended <- err
	}()
	select {
	case err := <-ended:
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want context.Canceled", err)
		}
	case <-time.After(patience):
		t.Fatal("Next or Close still waits, though the context has ended")
	}
}

func (s Source) broken(t *testing.T) {
	if s.Broken == nil {
		t.Skip("the source has no such case")
	}
	// A format that keeps its index at the end fails as it is opened.
	reader, err := s.Broken(t.Context(), t, sources.Options{})
	if err == nil {
		defer reader.Close()
		if s.Break != nil {
			take(t, reader, 1)
			s.Break(t)
		}
		for err == nil || errors.As(err, new(*graph.RowError)) {
			_, err = next(t, reader)
		}
	}
	if errors.Is(err, io.EOF) {
		t.Fatalf("a broken source ended as if it were whole: %v", err)
	}
	s.wantNoSecret(t, err.Error())
}

func (s Source) badRow(t *testing.T) {
	reader := open(t, s.BadRow, sources.Options{})
	var err error
	for err == nil {
		_, err = next(t, reader)
	}
	bad, ok := errors.AsType[*graph.RowError](err)
	if !ok {
		t.Fatalf("got %v, want a *graph.RowError", err)
	}
	origin := bad.Row.Origin
	if origin.String() == origin.Source {
		t.Errorf("the bad row has the origin %#v, which does not single it out", origin)
	}
	s.wantNoSecret(t, err.Error())
	take(t, reader, 1)
}

func (s Source) partial(t *testing.T) {
	var warnings []string
	reader := open(t, s.Partial, sources.Options{Warn: func(message string) { warnings = append(warnings, message) }})
	ReadAll(t, reader)
	reason := PartialReason(reader)
	if reason == "" {
		t.Fatal("a part of the rows passes for the whole: the reader gives no reason as a graph.Partial")
	}
	s.wantNoSecret(t, reason)
	about := slices.DeleteFunc(slices.Clone(warnings), func(warning string) bool { return !strings.Contains(warning, reason) })
	if len(about) != 1 {
		t.Errorf("got the warnings %q, want one that says %q", warnings, reason)
	}
}

func (s Source) nothingLeftOpen(t *testing.T) {
	readAndClose := func(rows int) {
		reader := open(t, s.Open, sources.Options{})
		take(t, reader, rows)
		for range 2 {
			if err := reader.Close(); err != nil {
				t.Errorf("Close after %d rows: %v", rows, err)
			}
		}
	}
	inUse := func() int {
		if s.InUse == nil {
			return 0
		}
		return s.InUse(t)
	}
	readAndClose(1) // What a driver starts once for the whole process is no leak.
	held := inUse()
	goroutines, files := goleak.IgnoreCurrent(), openFiles()
	for _, rows := range []int{0, 1, len(s.Want)} {
		readAndClose(rows)
	}
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		heldNow, filesNow, leak := inUse(), openFiles(), goleak.Find(goroutines)
		if heldNow <= held && filesNow <= files && leak == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("in use on the server: %d, was %d; open files: %d, was %d; goroutines: %v", heldNow, held, filesNow, files, leak)
		}
	}
}

// openFiles counts the process's file descriptors, on systems that list them.
func openFiles() int {
	entries, _ := os.ReadDir("/dev/fd")
	return len(entries)
}
