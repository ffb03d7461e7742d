package all_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/all"
)

func TestACopyToABucketCanBeStoppedInAnOutage(t *testing.T) {
	b := buckettest.S3.New(t)
	for _, format := range all.Formats() {
		for _, failsFrom := range []string{http.MethodHead, http.MethodPut} {
			ctx, interrupt := context.WithCancel(t.Context())
			b.OnRequest(func(r *http.Request) buckettest.Fault {
				if r.Method != failsFrom {
					return buckettest.None
				}
				interrupt()
				return buckettest.Throttle
			})
			err := all.Copy(ctx, &failing{3, io.EOF}, b.URL+"/out."+format, all.Options{}, pipeline.Options{})
			interrupt()
			if !errors.Is(err, context.Canceled) {
				t.Fatalf("%s, with an outage at %s: %v", format, failsFrom, err)
			}
		}
	}
}
