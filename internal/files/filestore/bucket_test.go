package filestore_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

func TestFaultsThatPassAreOutlasted(t *testing.T) {
	for name, fault := range map[string]buckettest.Fault{
		"cut request": buckettest.CutRequest, "lost answer": buckettest.LoseAnswer, "cut answer": buckettest.CutAnswer, "throttling": buckettest.Throttle,
	} {
		t.Run(name, func(t *testing.T) {
			buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
				contents := map[string]string{"/small": "some text", "/large": noise(twoParts)}
				if fault == buckettest.LoseAnswer && strings.HasPrefix(b.URL, "gs:") {
					delete(contents, "/large") // Unlike Cloud Storage, its stand-in appends a repeated part.
				}
				faults := b.FailEachOnce(fault)
				for name, content := range contents {
					check(t, begin(t, b.URL+name, content, false).Commit())
					wantContent(t, b.URL+name, content)
				}
				if faults.Load() < 4 {
					t.Errorf("only %d requests failed", faults.Load())
				}
			})
		})
	}
}

func TestCutDownloadCarriesOnOnlyInItsVersion(t *testing.T) {
	buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
		location := b.Put(t, "a", "0123456789")
		b.FailEachOnce(buckettest.CutAnswer)
		wantContent(t, location, "0123456789")
		if got := b.Fetched.Load(); got != 10+5 {
			t.Errorf("the server gave %d bytes, want all and then the second half", got)
		}

		b.FailEachOnce(buckettest.CutAnswer)
		content, err := filestore.Open(t.Context(), location)
		check(t, err)
		defer content.Close()
		_, err = io.ReadFull(content, make([]byte, 5))
		check(t, err)
		b.OnRequest(nil)
		b.Put(t, "a", "abcdefghij")
		if rest, err := io.ReadAll(content); !errors.Is(err, filestore.ErrChanged) {
			t.Errorf("read on to %q (%v), want that the object has changed", rest, err)
		}
	})
}

func TestListingGoesPastOnePage(t *testing.T) {
	buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
		filestore.SetPageSize(t, 2)
		want := []string{"a", "b +", "c/d", "c/é", "e"}
		for _, key := range want {
			b.Put(t, key, "x")
		}
		if got := b.Keys(t); !slices.Equal(got, want) {
			t.Errorf("listed %q, want %q", got, want)
		}
	})
}

func TestMissingBucketIsNamed(t *testing.T) {
	buckettest.Each(t, func(t *testing.T, b *buckettest.Bucket) {
		location := b.URL + "x/a.csv"
		_, err := filestore.Stat(t.Context(), location)
		wantError(t, err, "there is no bucket "+b.Name+"x")
		_, err = filestore.At(location).Create(t.Context(), location, true)
		wantError(t, err, "there is no bucket "+b.Name+"x")
	})
}

func TestServerThatIsNotThereIsNamed(t *testing.T) {
	broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer broken.Close()
	buckettest.Isolate(t)
	for _, cloud := range []buckettest.Cloud{buckettest.S3, buckettest.Azure, buckettest.Google} {
		for name, value := range cloud.Variables(broken.URL) {
			t.Setenv(name, value)
		}
		_, err := filestore.Stat(t.Context(), cloud.Scheme+"://bucket/a")
		wantError(t, err, "the connection to "+broken.URL)
	}
	for _, location := range []string{"s3://key:hush@bucket/a", "az://bucket/a?sv=1&sig=hush", "s3:///a"} {
		_, err := filestore.Stat(t.Context(), location)
		wantUsage(t, err, "://BUCKET/NAME")
		if strings.Contains(err.Error(), "hush") {
			t.Errorf("%v shows a secret", err)
		}
	}
}

func TestFailedUploadIsAborted(t *testing.T) {
	b := buckettest.S3.New(t)
	b.OnRequest(func(r *http.Request) buckettest.Fault {
		if r.URL.Query().Get("partNumber") == "2" {
			return buckettest.Deny
		}
		return buckettest.None
	})
	client, err := buckettest.S3Client(b.Server)
	check(t, err)
	wantUploads := func(want int) {
		t.Helper()
		open, err := client.ListMultipartUploads(t.Context(), b.Name, "", "", "", "", 10)
		if err != nil || len(open.Uploads) != want {
			t.Errorf("%d uploads are open (%v), want %d", len(open.Uploads), err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	upload, err := filestore.At(b.URL).Create(ctx, b.URL+"/a", false)
	check(t, err)
	_, err = io.WriteString(upload, noise(twoParts))
	check(t, err)
	wantError(t, upload.Commit(), "denied access")
	wantUploads(1)
	cancel()
	check(t, upload.Close())
	wantUploads(0)
	wantMissing(t, b.URL+"/a")
}

func TestFolderIsCompleteOnlyAtItsEnd(t *testing.T) {
	b := buckettest.S3.New(t)
	location := b.URL + "/out"
	denyWriting := func(name string) {
		b.OnRequest(func(r *http.Request) buckettest.Fault {
			if r.Method == http.MethodPut && path.Base(r.URL.Path) == name {
				return buckettest.Deny
			}
			return buckettest.None
		})
	}
	denyWriting("mark")
	wantError(t, export(t, location, false, "a", "z", "mark"), "denied access")
	if left := b.Keys(t); left != nil {
		t.Errorf("a failed export left %q", left)
	}

	b.OnRequest(nil)
	check(t, export(t, location, false, "a", "z", "mark"))
	denyWriting("z")
	wantError(t, export(t, location, true, "a", "z", "mark"), "left marked as not complete: the earlier export in it is lost")
	wantMissing(t, location+"/mark")
	_, err := filestore.ListFolder(t.Context(), location)
	wantError(t, err, "not complete")

	b.OnRequest(nil)
	wantUsage(t, export(t, location, false, "a", "mark"), "--overwrite")
	check(t, export(t, location, true, "a", "mark"))
	if got, want := b.Keys(t), []string{"out/a", "out/mark"}; !slices.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestAFailedOverwriteSaysWhichExportIsWhole(t *testing.T) {
	const mark = filestore.UnfinishedMark
	for _, c := range []struct {
		undeletable []string
		says        string
		left        []string
	}{
		{[]string{"mark"}, "denied access", []string{"out/mark", "out/old"}},
		{[]string{"mark", mark}, "the earlier export in it is whole", []string{"out/" + mark, "out/mark", "out/old"}},
		{[]string{mark}, "the new export in it is whole", []string{"out/" + mark, "out/mark", "out/new"}},
	} {
		b := buckettest.S3.New(t)
		check(t, export(t, b.URL+"/out", false, "old", "mark"))
		b.OnRequest(func(r *http.Request) buckettest.Fault {
			if r.Method == http.MethodDelete && slices.Contains(c.undeletable, path.Base(r.URL.Path)) {
				return buckettest.Deny
			}
			return buckettest.None
		})
		wantError(t, export(t, b.URL+"/out", true, "new", "mark"), c.says)
		left := b.Keys(t)
		if !slices.Equal(left, c.left) {
			t.Errorf("where %q can't be removed, the folder holds %q, want %q", c.undeletable, left, c.left)
		}
	}
}

func TestRangesGiveTheBytesAskedFor(t *testing.T) {
	content := noise(1 << 20)
	object := put(t, t.TempDir()+"/a", content)
	ranges := filestore.NewRanges(t.Context(), object, []byte(content[:100]))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 500 {
		offset, data := random.IntN(len(content)), make([]byte, random.IntN(1<<random.IntN(18)))
		if i%7 == 0 {
			ranges = filestore.NewRanges(t.Context(), object, nil)
			ranges.Expect([][2]int64{{int64(offset), int64(offset + 10)}, {0, 5000}})
		}
		want := content[offset:min(offset+len(data), len(content))]
		n, err := ranges.ReadAt(data, int64(offset))
		if string(data[:n]) != want || (err != nil) != (n < len(data)) {
			t.Fatalf("%d bytes at %d: got %d (%v), want %d", len(data), offset, n, err, len(want))
		}
	}
}

func TestCopiesSaveOnlyWork(t *testing.T) {
	b := buckettest.S3.New(t)
	dir := filepath.Join(t.TempDir(), "copies")
	var warnings []string
	run := func(want string, wantFetches int64, refresh bool) {
		t.Helper()
		ctx, copies := filestore.KeepCopies(t.Context(), dir, refresh, func(message string) { warnings = append(warnings, message) })
		defer copies.Tidy()
		b.Fetches.Store(0)
		got, err := read(ctx, b.URL+"/a")
		if err != nil || got != want || b.Fetches.Load() != wantFetches {
			t.Errorf("read %q (%v) with %d fetches, want %q with %d", got, err, b.Fetches.Load(), want, wantFetches)
		}
	}
	b.Put(t, "a", "one")
	run("one", 1, false)
	run("one", 0, false)
	run("one", 1, true)
	b.Put(t, "a", "two")
	run("two", 1, false)

	kept, err := filepath.Glob(dir + "/*")
	if err != nil || len(kept) != 1 || warnings != nil {
		t.Fatalf("kept %q (%v) with the warnings %q, want one copy and none", kept, err, warnings)
	}
	check(t, os.WriteFile(kept[0], []byte("bad1234"), 0o600))
	run("two", 1, false)
	run("two", 0, false)

	dir = kept[0] // It is no folder.
	run("two", 1, false)
	if len(warnings) != 1 {
		t.Errorf("got the warnings %q, want one", warnings)
	}
}
