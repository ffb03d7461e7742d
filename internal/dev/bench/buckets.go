package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

// buckets reads from a local S3 server: one large object, and many small ones from a distance.
func buckets(a *arena) error {
	server, err := testserver.Start(a.ctx, buckettest.S3.Spec)
	if err != nil {
		return err
	}
	defer server.Stop() //nolint:errcheck // Its folder goes with this process in any case.
	endpoint := "http://" + server.Address()
	if err := buckettest.S3.MakeBucket(a.ctx, endpoint, "bench"); err != nil {
		return err
	}
	if err := useS3(endpoint); err != nil {
		return err
	}
	if err := largeObject(a); err != nil {
		return err
	}
	return smallObjects(a, server)
}

// useS3 leads this process, and the binary that it starts, to a server, whatever the user's own settings are.
func useS3(endpoint string) error {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if !strings.HasPrefix(name, "AWS_") {
			continue
		}
		if err := os.Unsetenv(name); err != nil {
			return err
		}
	}
	for name, value := range buckettest.S3.Variables(endpoint) {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
}

// reading is the side that reads all the rows at a location.
func (a *arena) reading(name, location string, rows int64) side {
	var read int64
	return side{
		name: name,
		run: func() error {
			summary, err := a.graphferry("read", location, "--to", os.DevNull, "--to-format", "jsonl")
			read = summary.Rows
			return err
		},
		verify: func() error { return expect("the number of rows", read, rows) },
	}
}

func largeObject(a *arena) error {
	const object = "s3://bench/large.csv"
	file := a.path("bucket.csv")
	defer os.Remove(file)
	var rows int64
	for _, location := range []string{file, object} {
		upload, err := filestore.At(location).Create(a.ctx, location, true)
		if err != nil {
			return err
		}
		rows, err = writeTable(upload, int(250e6*a.scale))
		if err == nil {
			err = upload.Commit()
		}
		if err := errors.Join(err, upload.Close()); err != nil {
			return err
		}
	}
	if err := a.compare("read of a 250 MB CSV", a.reading("graphferry, from S3", object, rows), a.reading("graphferry, from disk", file, rows)); err != nil {
		return err
	}
	c := a.results.take()
	a.results.note("read of a 250 MB CSV from S3, against disk", "1.3× at most", "%.2f× as long (%.1f s against %.1f s)",
		median(c.Ours)/median(c.Theirs), median(c.Ours), median(c.Theirs))
	a.results.note("read of a 250 MB CSV from S3, memory", "150 MB at most", "%s", megabytes(c.PeakMemory))
	return nil
}

func writeTable(w io.Writer, size int) (rows int64, err error) {
	out, padding := bufio.NewWriter(w), strings.Repeat("x", 200)
	fmt.Fprint(out, "n,text\n")
	for ; size > 0; rows++ {
		n, err := fmt.Fprintf(out, "%d,%s\n", rows, padding)
		if err != nil {
			return 0, err
		}
		size -= n
	}
	return rows, out.Flush()
}

func smallObjects(a *arena, server *testserver.Server) error {
	const count = 1000
	for i := range count {
		if err := buckettest.Put(a.ctx, fmt.Sprintf("s3://bench/small/%04d.csv", i), fmt.Sprintf("n,text\n%d,x\n", i)); err != nil {
			return err
		}
	}
	proxy, err := testproxy.Start(server.Address(), testproxy.Options{Delay: 20 * time.Millisecond})
	if err != nil {
		return err
	}
	defer proxy.Close()
	if err := useS3(strings.Replace(proxy.URI(), "bolt", "http", 1)); err != nil {
		return err
	}
	var times []float64
	for range a.rounds {
		seconds, err := a.reading("graphferry", "s3://bench/small/*.csv", count).time()
		if err != nil {
			return err
		}
		times = append(times, seconds)
	}
	a.results.note("read of 1,000 small objects, 20 ms away", "5 s at most", "%.1f s", median(times))
	return nil
}
