package location_test

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"go.uber.org/goleak"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// lines is the simplest format: a row for each line.
type lines struct {
	name string
	in   *bufio.Reader
}

func (l lines) Next(context.Context) (graph.Row, error) {
	line, err := l.in.ReadString('\n')
	if err != nil && (line == "" || !errors.Is(err, io.EOF)) {
		return graph.Row{}, err
	}
	return graph.Row{Values: map[string]any{"line": strings.TrimSpace(line)}, Origin: graph.Origin{Source: l.name}}, nil
}

func (lines) Close() error { return nil }

func open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	return location.Rows(ctx, loc, o, func(s *location.Stream) (graph.RowReader, error) { return lines{s.Name, bufio.NewReader(s)}, nil })
}

// read returns a location's lines, with spaces between them.
func read(t *testing.T, loc string, o sources.Options) (string, error) {
	t.Helper()
	reader, err := open(t.Context(), loc, o)
	if err != nil {
		return "", err
	}
	rows, _, err := sourcetest.Drain(t.Context(), reader)
	var all []string
	for _, row := range rows {
		all = append(all, row.Values["line"].(string))
	}
	return strings.Join(all, " "), err
}

func must(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		panic(err)
	}
}

func write(w io.Writer, text string) error {
	_, err := io.WriteString(w, text)
	return err
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(write(w, text), w.Close())
	return out.String()
}

func zstded(text string) string {
	w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	must(err)
	return string(w.EncodeAll([]byte(text), nil))
}

// bzipped is "a\nb\n", as libbz2 packs it.
const bzipped = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x3c\x85\x41\x12\x00\x00\x01\x41\x00\x00\x10\x30\x00\x20\x00\x30\xcc\x0c\x7a\x82\x71\x77\x24\x53\x85\x09\x03\xc8\x54\x11\x20"

// zipped and tarred take names and contents in turn.
func zipped(files ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		member, err := w.Create(files[i])
		must(err, write(member, files[i+1]))
	}
	must(w.Close())
	return out.String()
}

func tarred(files ...string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		must(w.WriteHeader(&tar.Header{Name: files[i], Size: int64(len(files[i+1]))}), write(w, files[i+1]))
	}
	must(w.Close())
	return out.String()
}

// inFolder makes a folder with these files the working one.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		must(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(content), 0o644))
	}
}

var members = []string{
	"./d/1.txt", "a\n", "__MACOSX/d/._1.txt", "fork\n", "d/._1.txt", "fork\n", "d/.DS_Store", "junk\n", `d\2.txt.gz`, gzipped("b\n"), "e\u0301.txt", "c\n",
}

func TestLocations(t *testing.T) {
	inFolder(t, map[string]string{
		"plain.txt": "a\nb\n", "A.TXT.GZ": gzipped("a\n") + gzipped("b\n"), "gz-unnamed": gzipped("a\nb\n"), "x.zst": zstded("a\nb\n"), "x.bz2": bzipped,
		"not.gz": "a\nb\n", "twice.gz": gzipped(zstded("a\nb\n")), "BZh.txt": "BZh\n", "empty.txt": "",
		"my files/Zoe\u0308 [1]!.txt": "a\nb\n",
		"g/2.txt":                     "b\n", "g/1.txt": gzipped("a\n"), "g/.1.txt": "hidden\n", "g/~$1.txt": "lock\n", "g/sub/3.txt": "c\n",
		"m.zip": zipped(members...), "m.tar": tarred(members...), "m.tgz": gzipped(tarred(members...)), "m.bin": zstded(tarred(members...)),
		"one.zip": zipped("x.txt", "a\nb\n", "__MACOSX/._x.txt", "fork\n"), "one.tar.gz": gzipped(tarred("x.txt", "a\nb\n")),
	})
	folder, _ := os.Getwd()
	for loc, want := range map[string]string{
		"plain.txt": "a b", "A.TXT.GZ": "a b", "gz-unnamed": "a b", "x.zst": "a b", "x.bz2": "a b", "not.gz": "a b", "twice.gz": "a b",
		"BZh.txt": "BZh", "empty.txt": "", "my files/Zoë [1]!.txt": "a b", "file://" + folder + "/pl%61in.txt": "a b",
		"g/*": "a b", "g/**/*.txt": "a b c", "./g/{1,2}.txt": "a b", "g/.*": "hidden",
		"m.zip!d/1.txt": "a", "m.zip!d/*": "a b", "m.zip!é.txt": "c", "m.zip!**": "a b c", "m.zip!d/.DS_Store": "junk",
		"m.tar!/d/1.txt": "a", "m.tgz!d/*": "a b", "m.bin!**/*.txt": "a c", "one*.zip!x.txt": "a b", "one.zip": "a b", "one.tar.gz": "a b",
	} {
		if got, err := read(t, loc, sources.Options{}); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", loc, got, err, want)
		}
	}
	for loc, want := range map[string]string{
		"none.txt": "none.txt: no such file", "*.none": "no file matches", "g": "is a folder", "": "is empty", "plain.txt!x": "not a zip or tar",
		"m.zip!1.txt": `the archive holds "d/1.txt", "d/2.txt.gz"`, "m.tgz!x": "the archive holds", "m.zip": "as in 'm.zip!d/1.txt'", "m.tgz": "holds 3 files",
	} {
		if _, err := read(t, loc, sources.Options{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", loc, err, want)
		}
	}
	if _, err := read(t, "*.none", sources.Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
	if _, err := read(t, "plain.txt", sources.Options{HTTP: sources.HTTP{Method: "POST"}}); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("--method with a file gave %v", err)
	}
}

func TestOpenOne(t *testing.T) {
	inFolder(t, map[string]string{"x.CSV": "abc", "x.csv.gz": gzipped("abc"), "m.tgz": gzipped(tarred("x.csv", "abc", "y.txt", "d"))})
	for _, loc := range []string{"x.CSV", "*.gz", "m.tgz!*.csv", "m.tgz!x.csv"} {
		s, err := location.OpenOne(t.Context(), loc, sources.Options{})
		must(err)
		head, err := s.Head()
		must(err)
		first := string(head)
		content, size, err := s.ReaderAt()
		must(err)
		rest, err := io.ReadAll(io.NewSectionReader(content, 1, size))
		must(err, s.Close(), s.Close())
		if first != "abc" || string(rest) != "bc" || s.Ext() != ".csv" {
			t.Errorf("%s: the head is %q, the rest %q, the ending %q", loc, first, rest, s.Ext())
		}
	}
	for _, loc := range []string{"x.*", "m.tgz!*"} {
		if _, err := location.OpenOne(t.Context(), loc, sources.Options{}); !strings.Contains(fmt.Sprint(err), "stands for 2 files") {
			t.Errorf("%s: got %v", loc, err)
		}
	}
}

func TestNoPrefixOfAPackedFileIsASuccess(t *testing.T) {
	inFolder(t, nil)
	text := strings.Repeat("some text\n", 20)
	for loc, whole := range map[string]string{
		"x.gz": gzipped(text), "x.zst": zstded(text), "x.bz2": bzipped, "x.zip!*": zipped("a", text), "x.zip": zipped("a", text),
		"x.tar!*": tarred("a", text, "b", text), "x.tgz!a": gzipped(tarred("a", text)),
	} {
		name, _, _ := strings.Cut(loc, "!")
		for size := 0; size < len(whole); size += 1 + 63*min(size/256, 1) {
			must(os.WriteFile(name, []byte(whole[:size]), 0o644))
			if _, err := read(t, loc, sources.Options{}); err == nil || errors.Is(err, io.EOF) {
				t.Errorf("%s cut to %d of %d bytes: got %v", loc, size, len(whole), err)
			}
		}
	}
}

func TestTheLimitOnExpansion(t *testing.T) {
	zeros := strings.Repeat("\x00", 1e6)
	inFolder(t, map[string]string{"bomb.zst": strings.Repeat(zstded(zeros), 85), "bomb.zip": zipped("a.zst", strings.Repeat(zstded(zeros), 85))})
	for _, loc := range []string{"bomb.zst", "bomb.zip!a.zst"} {
		for most, want := range map[int64]error{0: limit.ErrExceeded, 1e9: nil} {
			s, err := location.OpenOne(t.Context(), loc, sources.Options{Limits: sources.Limits{MaxExpansion: most}})
			must(err)
			if _, err = io.Copy(io.Discard, s); !errors.Is(err, want) {
				t.Errorf("%s with a limit of %d: got %v, want %v", loc, most, err, want)
			}
			must(s.Close())
		}
	}
}

func TestTheLimitsOnLayersAndWindows(t *testing.T) {
	const hugeWindow = "\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00"
	inFolder(t, map[string]string{"layers": gzipped(gzipped(gzipped(gzipped("a")))), "window": hugeWindow})
	for _, name := range []string{"layers", "window"} {
		if _, err := read(t, name, sources.Options{}); !errors.Is(err, limit.ErrExceeded) {
			t.Errorf("%s gave %v, want a limit's error", name, err)
		}
	}
}

func TestProgressCoversAllFiles(t *testing.T) {
	inFolder(t, map[string]string{"1.txt": "a\n", "2.txt": gzipped("b\n")})
	reader, err := open(t.Context(), "*.txt", sources.Options{})
	must(err)
	_, err = reader.Next(t.Context())
	must(err)
	want := int64(2 + len(gzipped("b\n")))
	if done, total := reader.(graph.Meter).Progress(); done != 2 || total != want {
		t.Errorf("after one file: %d of %d, want 2 of %d", done, total, want)
	}
	sourcetest.ReadAll(t, reader)
	if done, total := reader.(graph.Meter).Progress(); done != want || total != want {
		t.Errorf("at the end: %d of %d, want %d", done, total, want)
	}
}

func TestStandardInputFlowsAndCanBeGivenUp(t *testing.T) {
	out, in, err := os.Pipe()
	must(err)
	defer func(stdin *os.File) { os.Stdin = stdin; must(in.Close(), out.Close()) }(os.Stdin)
	os.Stdin = out
	must(write(in, "a\n"))
	reader, err := open(t.Context(), "-", sources.Options{})
	must(err)
	defer reader.Close()
	ctx, cancel := context.WithCancel(t.Context())
	row, err := reader.Next(ctx)
	if cancel(); err != nil || row.Origin.Source != "stdin" {
		t.Fatalf("got %v, %v", row, err)
	}
	must(write(in, "b\n"))
	if _, err := reader.Next(t.Context()); err != nil {
		t.Fatalf("the end of an earlier call's context ended the stream: %v", err)
	}
	ctx, cancel = context.WithTimeout(t.Context(), location.Patience/4)
	defer cancel()
	if _, err := reader.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
