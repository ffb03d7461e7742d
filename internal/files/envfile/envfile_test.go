package envfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/envfile"
)

func TestValuesArriveAsWritten(t *testing.T) {
	for _, c := range []struct {
		line, want string
		noted      bool
	}{
		{line: `A=pa$$W0RD$HOME`, want: `pa$$W0RD$HOME`},
		{line: `A=#a#b=c:d`, want: `#a#b=c:d`},
		{line: `A=a\nb\$c\`, want: `a\nb\$c\`},
		{line: `A="starts'`, want: `"starts'`},
		{line: `A="a"b`, want: `"a"b`},
		{line: `A="`, want: `"`},
		{line: `A=`},
		{line: `A=""`},
		{line: " export A = Zoë \t", want: "Zoë"},
		{line: `A=" a\n$B "`, want: ` a\n$B `},
		{line: `A='"a"'`, want: `"a"`},
		{line: `A='it's # ${B}' # the 'first'`, want: `it's # ${B}`},
		{line: `A=hunter # two`, want: `hunter # two`, noted: true},
		{line: `A=hunter${B}`, want: `hunter${B}`, noted: true},
	} {
		note := ""
		got, err := envfile.Read(testfiles.Write(t, "env", "# a comment\n\nA=earlier\n"+c.line), func(text string) { note = text })
		if err != nil || len(got) != 1 || got["A"] != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.line, got, err, c.want)
		}
		if strings.Contains(note, "env:4: A") != c.noted || strings.Contains(note, "hunter") {
			t.Errorf("%s: the note is %q", c.line, note)
		}
	}
}

func TestABadLineIsNamedAndNotQuoted(t *testing.T) {
	for _, line := range []string{"hunter2", "=hunter2", "A B=hunter2", "A: hunter2"} {
		_, err := envfile.Read(testfiles.Write(t, "env", "A=1\n"+line+"\n"), func(string) {})
		if err == nil || !strings.Contains(err.Error(), "env:2:") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", line, err)
		}
	}
}

// FuzzRead checks that any text is read or refused, and that a value written in quotes comes back as it is.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{"A=1\r\n# note\nexport B='x' # y", `pa$$"word`, "\xff\xfeA\x00=\x00", "'", " a "} {
		f.Add(seed)
	}
	path := filepath.Join(f.TempDir(), "env")
	read := func(t *testing.T, text string) (map[string]string, error) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return envfile.Read(path, func(string) {})
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := read(t, text); err != nil && !strings.HasPrefix(err.Error(), path+":") {
			t.Fatalf("the error has no place: %v", err)
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "'\r\n\x00") {
			return
		}
		if got, err := read(t, "A='"+text+"'\n"); got["A"] != text || err != nil {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}
