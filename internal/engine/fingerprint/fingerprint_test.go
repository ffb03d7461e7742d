package fingerprint_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/engine/fingerprint"
)

// pass sees entries such as "a1", a key and a hash, or "a1!" to forget it. It returns the file and the changed keys.
func pass(t *testing.T, old string, keepRest bool, entries string) (path, changed string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "prints")
	p, err := fingerprint.Begin(old, path, keepRest)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	for entry := range strings.FieldsSeq(entries) {
		unchanged, handle := p.See([]byte(entry[:1]), uint64(entry[1])<<1)
		if !unchanged {
			changed += entry[:1]
		}
		if strings.HasSuffix(entry, "!") {
			p.Forget(handle)
		}
	}
	if err := p.Finish(); err != nil {
		t.Fatal(err)
	}
	return path, changed
}

func TestChangedNewAndForgottenKeysPass(t *testing.T) {
	first, _ := pass(t, "", false, "a1 b1 c1! e1 f1")
	if _, changed := pass(t, first, false, "a1 b2 c1 d1 f1 g1"); changed != "bcdg" {
		t.Errorf("changed: %s", changed)
	}
}

func TestOnlyAPartialStreamKeepsTheOtherKeys(t *testing.T) {
	first, _ := pass(t, "", false, "a1 b1 c1")
	for keepRest, want := range map[bool]string{true: "", false: "ac"} {
		second, _ := pass(t, first, keepRest, "b2")
		if _, changed := pass(t, second, false, "a1 b2 c1"); changed != want {
			t.Errorf("keepRest %t: changed %q, want %q", keepRest, changed, want)
		}
	}
}

func TestAnyDamageEmptiesTheCache(t *testing.T) {
	path, _ := pass(t, "", false, "a1 b1")
	sound, _ := os.ReadFile(path)
	for i := range sound {
		flipped := []byte(string(sound))
		flipped[i] ^= 0x40
		for _, damaged := range [][]byte{flipped, sound[:i]} {
			if err := os.WriteFile(path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			if _, changed := pass(t, path, false, "a1 b1"); changed != "ab" {
				t.Fatalf("with damage at byte %d, only %q changed", i, changed)
			}
		}
	}
}
