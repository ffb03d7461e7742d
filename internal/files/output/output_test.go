package output_test

import (
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/output"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantUsage(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want a usage error with %q", err, text)
	}
}

func wantEntries(t *testing.T, dir string, want int) {
	t.Helper()
	if entries, _ := os.ReadDir(dir); len(entries) != want {
		t.Errorf("the folder holds %v, want %d entries", entries, want)
	}
}

func begin(t *testing.T, path string, overwrite bool) *output.File {
	t.Helper()
	file, err := output.Create(t.Context(), path, overwrite)
	check(t, err)
	t.Cleanup(func() { check(t, file.Close()) })
	_, err = io.WriteString(file, "new")
	check(t, errors.Join(err, file.Flush()))
	return file
}

func TestFileIsReplacedOnlyOnCommit(t *testing.T) {
	path := testfiles.Write(t, "out", "old")
	check(t, os.Chmod(path, 0o600))
	_, err := output.Create(t.Context(), path, false)
	wantUsage(t, err, "--overwrite")

	check(t, begin(t, path, true).Close())
	if got := testfiles.Read(t, path); got != "old" {
		t.Errorf("an abandoned file left %q", got)
	}
	wantEntries(t, filepath.Dir(path), 1)

	check(t, begin(t, path, true).Commit())
	info, err := os.Stat(path)
	check(t, err)
	if got := testfiles.Read(t, path); got != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("got %q with mode %v, want the new text, still private", got, info.Mode())
	}
	wantEntries(t, filepath.Dir(path), 1)
}

func TestFileThatAppearsMeanwhileIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	file := begin(t, path, false)
	check(t, os.WriteFile(path, []byte("another's"), 0o644))
	if err := file.Commit(); err == nil || testfiles.Read(t, path) != "another's" {
		t.Errorf("got %v and %q", err, testfiles.Read(t, path))
	}
}

func TestLinkSurvives(t *testing.T) {
	target, link := testfiles.Write(t, "target", "old"), filepath.Join(t.TempDir(), "link")
	check(t, os.Symlink(target, link))
	check(t, begin(t, link, true).Commit())
	if got := testfiles.Read(t, target); got != "new" {
		t.Errorf("the link's target holds %q", got)
	}
}

func TestEndingCompresses(t *testing.T) {
	for name, unpack := range map[string]func(io.Reader) (io.Reader, error){
		"a.CSV.gz":  func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
		"a.csv.zst": func(r io.Reader) (io.Reader, error) { return zstd.NewReader(r, zstd.WithDecoderConcurrency(1)) },
	} {
		path := filepath.Join(t.TempDir(), name)
		check(t, begin(t, path, false).Commit())
		unpacked, err := unpack(strings.NewReader(testfiles.Read(t, path)))
		check(t, err)
		if got, err := io.ReadAll(unpacked); string(got) != "new" || err != nil || output.Extension(path) != ".csv" {
			t.Errorf("%s: got %q, %v and the extension %s", name, got, err, output.Extension(path))
		}
	}
}

func TestUnusablePaths(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{dir: "is a folder", dir + "/no/file": "does not exist", dir + "/a.bz2": ".gz or .zst", "": "no name"} {
		_, err := output.Create(t.Context(), path, true)
		wantUsage(t, err, want)
	}
}

func createFolder(t *testing.T, path string, overwrite bool, isExport func(string) bool) (filestore.Folder, error) {
	return filestore.CreateFolder(t.Context(), path, filestore.FolderOptions{Overwrite: overwrite, IsExport: isExport})
}

func TestFolderReplacesOnlyAnExport(t *testing.T) {
	dir := filepath.Dir(testfiles.Write(t, "old", ""))
	yes, no := func(string) bool { return true }, func(string) bool { return false }
	_, err := createFolder(t, dir, true, no)
	wantUsage(t, err, "never replaced")
	_, err = createFolder(t, dir, false, yes)
	wantUsage(t, err, "--overwrite")
	_, err = createFolder(t, output.Stdout, true, yes)
	wantUsage(t, err, "standard output")

	for _, commit := range []bool{false, true} {
		folder, err := createFolder(t, dir+"/", true, yes)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(folder.Dir(), "new"), nil, 0o644))
		if commit {
			check(t, folder.Commit())
		}
		check(t, folder.Close())
		if _, err := os.Stat(filepath.Join(dir, "new")); (err == nil) != commit {
			t.Errorf("commit=%t: the new file gives %v", commit, err)
		}
		wantEntries(t, dir, 1)
		wantEntries(t, filepath.Dir(dir), 1)
	}
}

func TestASecondCommitDoesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.jsonl")
	file, err := output.Create(t.Context(), path, false)
	check(t, err)
	defer file.Close()
	check(t, file.Commit())
	check(t, os.WriteFile(path, []byte("grown"), 0o600))
	check(t, file.Commit())
	if got := testfiles.Read(t, path); got != "grown" {
		t.Errorf("the file holds %q", got)
	}
}
