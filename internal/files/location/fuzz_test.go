package location_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

// FuzzLink checks that the next page is found whatever the quoted parameters around it hold, and that any other
// header gives no target that it does not have.
func FuzzLink(f *testing.F) {
	f.Add("/a?b=1,2;c", `x", <no>; rel="next`)
	f.Add("", `<a>; rel="prev next", <b>; REL=next`)
	f.Add("b", `; rel=next \`)
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace
	f.Fuzz(func(t *testing.T, target, text string) {
		if got := location.NextLink(http.Header{"Link": {text}}); got != "" && !strings.Contains(text, "<"+got+">") {
			t.Errorf("%q gave %q", text, got)
		}
		if strings.Contains(target, ">") || strings.Contains(text, "\n") {
			return
		}
		header := fmt.Sprintf(`</first>; title="%s"; rel=prev, <%s>; title="%[1]s"; rel="last next"`, quote(text), target)
		if got := location.NextLink(http.Header{"Link": {header}}); got != target {
			t.Errorf("%q gave %q", header, got)
		}
	})
}

// FuzzNames checks that a file or a member is found by its own name, whatever signs of a pattern or an archive that
// has, and that as a pattern the name finds nothing but what is there.
func FuzzNames(f *testing.F) {
	for _, seed := range []string{"a.csv", "b.zip!c", "[a", "{a,b}*", "**", "e\u0301", `a\b`, "file:", "%20 ?"} {
		f.Add(seed)
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, name string) {
		if name = "x" + name + "x"; strings.ContainsAny(name, "/\x00") || len(name) > 60 || os.WriteFile(dir+"/"+name, []byte("file"), 0o600) != nil {
			return
		}
		defer os.Remove(dir + "/" + name)
		must(os.WriteFile(dir+"/a!.zip", []byte(zipped(name, "member")), 0o600))
		for loc, want := range map[string]string{name: "file", "a!.zip!" + name: "member", "*.zip!" + name: "member"} {
			if got, err := read(t, dir+"/"+loc, sources.Options{}); got != want || err != nil {
				t.Errorf("%q gave %q and %v, want %s", loc, got, err, want)
			}
		}
		if got, _ := read(t, dir+"/a!.zip!"+name[1:len(name)-1], sources.Options{}); got != "" && got != "member" {
			t.Errorf("as a pattern, %q gave %q", name, got)
		}
	})
}

// FuzzPacked checks that a damaged archive or compressed file never causes a panic, and that whatever is taken for a
// single file gives the same content when it is asked for as rows.
func FuzzPacked(f *testing.F) {
	for _, seed := range []string{gzipped("a\n"), zstded("a\n"), bzipped, zipped("a", "a\n", ".b", "b"), tarred("a", "a\n"), gzipped(tarred("a.gz", gzipped("a\n")))} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	path := f.TempDir() + "/packed"
	f.Fuzz(func(t *testing.T, content string, members bool) {
		must(os.WriteFile(path, []byte(content), 0o600))
		loc := path
		if members {
			loc += "!**"
		}
		var whole []byte
		stream, err := location.OpenOne(t.Context(), loc, sources.Options{})
		if err == nil {
			defer stream.Close()
			if whole, err = io.ReadAll(io.LimitReader(stream, 1e5)); len(whole) == 1e5 {
				return
			}
		}
		got, rowsErr := read(t, loc, sources.Options{})
		if err == nil && rowsErr == nil && strings.Join(strings.Fields(got), " ") != strings.Join(strings.Fields(string(whole)), " ") {
			t.Errorf("the rows are %q, and the file is %q", got, whole)
		}
	})
}
