package metrics_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/process/metrics"
	"github.com/graphferry/graphferry/pipeline"
)

func TestRetainedLogIsThatOfTheCurrentRun(t *testing.T) {
	server, err := metrics.Serve("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	tally := pipeline.NewTally()
	err = server.Observe(tally, func() error {
		tally.Retain(4096)
		response, err := http.Get("http://" + server.Address() + "/metrics")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if !strings.Contains(string(body), "\ngraphferry_retained_log_bytes 4096\n") {
			t.Errorf("the metrics lack the retained log:\n%s", body)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
