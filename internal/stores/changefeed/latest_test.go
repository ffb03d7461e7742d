package changefeed_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

func put(key int64, text string, unsent ...string) changefeed.Change {
	values := map[string]any{"id": key, "text": text}
	for _, field := range unsent {
		delete(values, field)
	}
	return changefeed.Change{Key: []any{key}, Row: graph.Row{Values: values}, Unsent: unsent}
}

func gone(key int64) changefeed.Change {
	return changefeed.Change{Kind: changefeed.Delete, Key: []any{key}}
}

func TestLatestKeepsEachRowsLastChange(t *testing.T) {
	moved := put(2, "", "text")
	moved.FormerKey = []any{int64(1)}
	truncate := changefeed.Change{Kind: changefeed.Truncate}
	unreadable := changefeed.Change{Err: errors.New("not JSON")}
	for name, test := range map[string]struct {
		changes []changefeed.Change
		want    []string
	}{
		"the last one counts":          {[]changefeed.Change{put(1, "a"), put(2, "b"), put(1, "c"), gone(2)}, []string{"[1] c", "[2] gone"}},
		"a truncation ends all before": {[]changefeed.Change{put(1, "a"), unreadable, truncate, put(2, "b")}, []string{"[] bad", "[2] b"}},
		"an unsent field stays":        {[]changefeed.Change{put(1, "a"), put(1, "", "text"), put(1, "", "text")}, []string{"[1] a"}},
		"it follows a new key":         {[]changefeed.Change{put(1, "a"), gone(1), moved}, []string{"[1] gone", "[2] a"}},
		"it may be from before":        {[]changefeed.Change{put(7, "", "text")}, []string{"[7] earlier"}},
		"it never becomes null":        {[]changefeed.Change{put(8, "", "text")}, []string{"[8] bad"}},
	} {
		t.Run(name, func(t *testing.T) {
			space := spill.NewSpace(1)
			defer space.Close()
			latest := changefeed.NewLatest(space)
			latest.Earlier = func(key []any) (map[string]any, error) {
				return map[any]map[string]any{int64(7): {"text": "earlier"}}[key[0]], nil
			}
			for _, c := range test.changes {
				if err := latest.Add(c); err != nil {
					t.Fatal(err)
				}
			}
			var got []string
			err := latest.Each(func(c changefeed.Change) error {
				state := c.Row.Values["text"]
				if c.Kind == changefeed.Delete {
					state = "gone"
				} else if c.Err != nil {
					state = "bad"
				}
				got = append(got, fmt.Sprint(c.Key, " ", state))
				return nil
			})
			if err != nil || !slices.Equal(got, test.want) {
				t.Errorf("got %q and %v, want %q", got, err, test.want)
			}
		})
	}
}
