// Package testfiles finds and writes the files that tests read.
package testfiles

import (
	"os"
	"path/filepath"
	"testing"
)

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		_, err := os.Stat(filepath.Join(dir, "go.mod"))
		if err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above %s", startDir)
	return ""
}

// startDir is read before any test can change the working folder.
var startDir, _ = os.Getwd()

// Fixture returns the path of a file under fixtures.
func Fixture(t testing.TB, name string) string {
	t.Helper()
	return filepath.Join(Root(t), "fixtures", name)
}

// Outside returns the path of a file that another project wrote. Those files are kept beside the repository, not in
// it, and the test is skipped where their folder is absent.
func Outside(t testing.TB, name string) string {
	t.Helper()
	dir := filepath.Join(Root(t), "..", "shared", "outside")
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the third-party sample files are not beside this checkout")
	}
	return filepath.Join(dir, name)
}

// Write puts content into a file of that name in a new temporary folder, and returns its path.
func Write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// Read returns a file's content.
func Read(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
