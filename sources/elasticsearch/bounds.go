package elasticsearch

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/internal/stores/incremental"
)

// Bounds implements incremental.Bounded. Each shard shows its changes only when it refreshes, so a search can show a
// document and miss an older one. Hence it finds the newest document, has all shards refresh, and begins again.
func (r *reader) Bounds(ctx context.Context, field string) (incremental.Bounds, error) {
	bounds := incremental.Bounds{Settled: time.Now().Add(-incremental.Allowance), NoSnapshot: true}
	mapped, err := r.mappedTypes(ctx, field)
	if err != nil {
		return bounds, err
	}
	bounds.ParsesTimes = len(mapped) > 0
	for name := range mapped {
		bounds.ParsesTimes = bounds.ParsesTimes && strings.HasPrefix(name, "date")
	}
	newest := r.body.with(body{"size": 1, "sort": []any{body{field: body{"order": "desc", "unmapped_type": "long"}}}})
	answer, _, err := r.post(ctx, elastic.Path(r.index, "_search")+"?"+noPartialResults, newest, ifBusy)
	if elastic.Status(err) == http.StatusBadRequest {
		r.options.Warnf("%s is read in full in every run: the server can't sort by its cursor %s", r.index, field)
		return bounds, nil
	}
	if err != nil {
		return bounds, err
	}
	first, err := r.parse(answer)
	if err != nil {
		return bounds, err
	}
	if len(first.hits) > 0 {
		bounds.Newest = incremental.Typed(ctx, first.hits[0].Row, field, r.options)
	}
	_, _, err = r.post(ctx, elastic.Path(r.index, "_refresh"), nil, ifBusy)
	if err != nil && !bounds.ParsesTimes {
		r.options.Warnf("%s can't be refreshed (%v), so its cursor %s can pass documents that a shard does not show yet; grant the privilege maintenance, or set overlap", r.index, err, field)
	}
	return bounds, r.beginAgain(ctx)
}

func (r *reader) beginAgain(ctx context.Context) error {
	if r.cursor != nil {
		r.cursor.close()
	}
	r.cursor, r.options.Since = nil, nil // The body has been narrowed.
	return r.begin(ctx)
}
