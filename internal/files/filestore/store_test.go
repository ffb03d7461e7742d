package filestore_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func wantUsage(t *testing.T, err error, text string) {
	t.Helper()
	wantError(t, err, text)
	if !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("%v is no usage error", err)
	}
}

func wantMissing(t *testing.T, location string) {
	t.Helper()
	if _, err := filestore.Stat(t.Context(), location); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%s: got %v, want that it does not exist", location, err)
	}
}

func put(t *testing.T, location, content string) filestore.Object {
	t.Helper()
	if !filestore.InBucket(location) {
		check(t, os.MkdirAll(filepath.Dir(location), 0o755))
	}
	check(t, buckettest.Put(t.Context(), location, content))
	object, err := filestore.Stat(t.Context(), location)
	check(t, err)
	return object
}

func read(ctx context.Context, location string) (string, error) {
	content, err := filestore.Open(ctx, location)
	if err != nil {
		return "", err
	}
	defer content.Close()
	data, err := io.ReadAll(content)
	return string(data), err
}

func wantContent(t *testing.T, location, want string) {
	t.Helper()
	got, err := read(t.Context(), location)
	if err != nil || got != want {
		t.Errorf("%s: got %d bytes (%.20q, %v), want %d (%.20q)", location, len(got), got, err, len(want), want)
	}
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

// twoParts is more than an upload sends in one request.
const twoParts = 8<<20 + 100

func begin(t *testing.T, location, content string, overwrite bool) filestore.Upload {
	t.Helper()
	upload, err := filestore.At(location).Create(t.Context(), location, overwrite)
	check(t, err)
	t.Cleanup(func() { _ = upload.Close() })
	_, err = io.WriteString(upload, content)
	check(t, err)
	return upload
}

// conformance is what every store must do. Each case gets an empty folder.
var conformance = map[string]func(t *testing.T, folder string){
	"names stay as they are": func(t *testing.T, folder string) {
		names := []string{"a b.csv", "a+b.csv", "a%20b.csv", "what?#&=;.csv", "東京/Zürich é.csv", "<x>'\".csv"}
		var want []filestore.Object
		for _, name := range names {
			want = append(want, put(t, folder+"/"+name, name))
		}
		for _, name := range names {
			wantContent(t, folder+"/"+name, name)
		}
		slices.SortFunc(want, func(a, b filestore.Object) int { return strings.Compare(a.Location, b.Location) })
		got, err := filestore.At(folder).List(t.Context(), folder+"/", true)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("listed %v (%v), want %v", got, err, want)
		}
	},
	"a listing keeps to its prefix and depth": func(t *testing.T, folder string) {
		top, below := put(t, folder+"/a b+1", "x"), put(t, folder+"/a b+2/c", "x")
		put(t, folder+"/b", "x")
		for deep, want := range map[bool][]filestore.Object{false: {top}, true: {top, below}} {
			got, err := filestore.At(folder).List(t.Context(), folder+"/a b+", deep)
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("deep %v: listed %v (%v), want %v", deep, got, err, want)
			}
		}
	},
	"a folder is no file": func(t *testing.T, folder string) {
		put(t, folder+"/inner/a", "x")
		for _, name := range []string{"/inner", "/inner/"} {
			object, err := filestore.Stat(t.Context(), folder+name)
			if err != nil || !object.IsFolder {
				t.Errorf("%s is %+v (%v), want a folder", name, object, err)
			}
			_, err = filestore.At(folder).Create(t.Context(), folder+name, true)
			wantUsage(t, err, "is a folder")
		}
		wantMissing(t, folder+"/inn")
	},
	"ranges": func(t *testing.T, folder string) {
		object := put(t, folder+"/digits", "0123456789")
		for _, span := range [][2]int64{{0, 1}, {0, 10}, {3, 4}, {9, 1}, {10, 0}} {
			got, err := filestore.ReadRange(t.Context(), object, span[0], span[1])
			if err != nil || string(got) != "0123456789"[span[0]:span[0]+span[1]] {
				t.Errorf("the range %v is %q (%v)", span, got, err)
			}
		}
		put(t, folder+"/empty", "")
		wantContent(t, folder+"/empty", "")
	},
	"a read is pinned to its version": func(t *testing.T, folder string) {
		object := put(t, folder+"/a", "old")
		put(t, object.Location, "newer")
		_, changed := filestore.ReadRange(t.Context(), object, 1, 2)
		check(t, filestore.At(folder).Remove(t.Context(), object.Location))
		_, removed := filestore.ReadRange(t.Context(), object, 1, 2)
		if !errors.Is(changed, filestore.ErrChanged) || !errors.Is(removed, filestore.ErrChanged) {
			t.Errorf("got %v and %v, want that the object has changed", changed, removed)
		}
		check(t, filestore.At(folder).Remove(t.Context(), object.Location))
	},
	"an object appears on commit": func(t *testing.T, folder string) {
		for name, content := range map[string]string{"/small": "x", "/large": noise(twoParts)} {
			check(t, begin(t, folder+name, content, false).Close())
			wantMissing(t, folder+name)
			upload := begin(t, folder+name, content, false)
			wantMissing(t, folder+name)
			check(t, upload.Commit())
			check(t, upload.Close())
			wantContent(t, folder+name, content)
		}
	},
	"nothing is replaced unasked": func(t *testing.T, folder string) {
		location := folder + "/a"
		late := begin(t, location, "late", false)
		put(t, location, "first")
		wantError(t, late.Commit(), "appeared while")
		_, err := filestore.At(folder).Create(t.Context(), location, false)
		wantUsage(t, err, "--overwrite")
		replacing := begin(t, location, "second", true)
		wantContent(t, location, "first")
		check(t, replacing.Commit())
		wantContent(t, location, "second")
	},
	"a folder replaces only an export": func(t *testing.T, folder string) {
		location := folder + "/out"
		check(t, export(t, location, false, "old", "kept", "mark"))
		wantUsage(t, export(t, location, false, "mark"), "--overwrite")
		check(t, export(t, location+"/", true, "kept", "new", "mark"))
		wantMissing(t, location+"/old")
		wantMissing(t, location+"/"+filestore.UnfinishedMark)
		wantContent(t, location+"/new", "new")
		wantUsage(t, export(t, location+"/new", true, "mark"), "is a file")
		check(t, filestore.At(folder).Remove(t.Context(), location+"/mark"))
		wantUsage(t, export(t, location, true, "mark"), "not an export")
	},
}

// export writes a folder of files that hold their own names. It is known by the one named mark.
func export(t *testing.T, location string, overwrite bool, names ...string) error {
	folder, err := filestore.CreateFolder(t.Context(), location, filestore.FolderOptions{
		Overwrite: overwrite, Marks: []string{"mark"},
		IsExport: func(location string) bool {
			_, err := filestore.Stat(t.Context(), filestore.Join(location, "mark"))
			return err == nil
		},
	})
	if err != nil {
		return err
	}
	defer folder.Close()
	for _, name := range names {
		check(t, os.WriteFile(filepath.Join(folder.Dir(), name), []byte(name), 0o644))
	}
	return folder.Commit()
}

func TestConformance(t *testing.T) {
	for name, test := range conformance {
		t.Run(name, func(t *testing.T) {
			t.Run("disk", func(t *testing.T) { test(t, t.TempDir()) })
			buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) { test(t, b.URL) })
		})
	}
}
