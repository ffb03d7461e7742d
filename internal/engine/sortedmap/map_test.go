package sortedmap_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, fill func(*sortedmap.Writer) error) string {
	path := filepath.Join(t.TempDir(), "map")
	w, err := sortedmap.Create(path)
	must(t, err)
	defer w.Close()
	must(t, fill(w))
	must(t, w.Finish())
	return path
}

func firstThree(key []byte) []byte { return key[:min(len(key), 3)] }

// read asks for a prefix of three bytes as a stem.
func read(m *sortedmap.Map, prefix string) (entries []string, err error) {
	with := m.WithPrefix
	if len(prefix) == 3 {
		with = m.WithStem
	}
	err = with([]byte(prefix)).Each(func(key, value []byte) error {
		entries = append(entries, string(key)+"="+string(value))
		return nil
	})
	return entries, err
}

func TestAMapEqualsAGoMapThroughChangesAndRewrites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	key := func() string { return fmt.Sprint(random.IntN(2000)) }
	want := map[string]string{}
	paths := []string{write(t, func(*sortedmap.Writer) error { return nil })}
	m, err := sortedmap.Open(paths, nil, firstThree)
	must(t, err)
	defer m.Close()
	mostFiles := 0
	for round := range 40 {
		must(t, m.Reopen(paths))
		for i := range 100 {
			if i%30 == 0 {
				_, err := read(m, key())
				must(t, err)
			}
			k, value := key(), strings.Repeat("v", random.IntN(4)*60)
			m.Put([]byte(k), []byte(value))
			if want[k] = value; value == "" {
				delete(want, k)
			}
			k = key()
			if got, err := m.Get([]byte(k)); string(got) != want[k] || err != nil {
				t.Fatalf("%s has %q, %v; want %q", k, got, err, want[k])
			}
		}
		for _, prefix := range []string{"", "1", "19", "100", "150", "199", key(), "x"} {
			var entries []string
			for _, k := range slices.Sorted(maps.Keys(want)) {
				if strings.HasPrefix(k, prefix) {
					entries = append(entries, k+"="+want[k])
				}
			}
			if got, err := read(m, prefix); !slices.Equal(got, entries) || err != nil {
				t.Fatalf("the prefix %q gives %d entries, %v; want %d", prefix, len(got), err, len(entries))
			}
		}
		first := m.FirstToMerge()
		if first >= 0 {
			merged := write(t, func(w *sortedmap.Writer) error { return sortedmap.Merge(t.Context(), paths, first, firstThree, w) })
			paths = append(paths[:first], merged)
		}
		paths = append(paths, write(t, m.WriteChangesTo))
		mostFiles = max(mostFiles, len(paths))
		if round == 30 {
			paths = []string{write(t, m.WriteTo)}
		}
	}
	if mostFiles < 3 || mostFiles > 6 {
		t.Errorf("the map had up to %d files", mostFiles)
	}
}

func TestAnyDamageIsAnError(t *testing.T) {
	path := write(t, func(w *sortedmap.Writer) error {
		for n := range 30 {
			w.Add(fmt.Appendf(nil, "%02d", n), make([]byte, 600))
		}
		return nil
	})
	sound, err := os.ReadFile(path)
	must(t, err)
	for at := range sound {
		if at%97 != 0 && at > 40 && at < len(sound)-80 {
			continue
		}
		changed := slices.Clone(sound)
		changed[at] ^= 0x81
		for _, damaged := range [][]byte{changed, sound[:at]} {
			must(t, os.WriteFile(path, damaged, 0o600))
			m, err := sortedmap.Open([]string{path}, nil, sortedmap.WholeKey)
			if err == nil {
				_, err = read(m, "")
				m.Close()
			}
			if !errors.Is(err, sortedmap.ErrDamaged) {
				t.Fatalf("with damage at %d of %d bytes: %v", at, len(damaged), err)
			}
		}
	}
}
