package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/pipeline"
)

func closingWords(t *testing.T, a *app, counts pipeline.Counts, changes ...pipeline.Changes) string {
	var shown strings.Builder
	a.log = &logger{out: &shown}
	err := a.report(pipeline.NewTally(), func(tally *pipeline.Tally) error {
		tally.Add(counts)
		tally.AddChanges(changes...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile(`in [\d.]+ s`).ReplaceAllString(shown.String(), "in a moment")
}

func TestARunEndsWithATableAndSaysTheRestApart(t *testing.T) {
	counts := pipeline.Counts{Rows: 1300, Committed: 1290, Batches: 3, NodesCreated: 1204, RelationshipsDeleted: 7, PropertiesSet: 99, Rejected: 3, Skipped: 2}
	got := closingWords(t, &app{}, counts,
		pipeline.Changes{What: pipeline.OfRelationships, Name: "ROUTE", Deleted: 7, Unchanged: 40},
		pipeline.Changes{What: pipeline.OfNodes, Name: "港", Created: 1200, Updated: 5, Rejected: 2},
		pipeline.Changes{What: pipeline.OfNodes, Name: "a\nb", Created: 1},
		pipeline.Changes{What: pipeline.OfNodes, Created: 1})
	const want = `               created  updated  deleted  unchanged  rejected
nodes            1,202        5        0          0         2
  (no label)         1        0        0          0         0
  "a\nb"             1        0        0          0         0
  港             1,200        5        0          0         2
relationships        0        0        7         40         0
  ROUTE              0        0        7         40         0
not in the table: 2 nodes created, 1 row rejected
2 relationships skipped for a missing end
done in a moment: 1,300 rows read, 3 rows rejected
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestAScheduledRunThatChangesNothingTakesOneLine(t *testing.T) {
	got := closingWords(t, &app{scheduled: true}, pipeline.Counts{Rows: 3}, pipeline.Changes{What: pipeline.OfNodes, Name: "Port", Unchanged: 3})
	if got != "done in a moment: 3 rows read, 3 unchanged\n" {
		t.Errorf("got %q", got)
	}
}

func TestATableOfManyLabelsKeepsTheBusiestAndStillAddsUp(t *testing.T) {
	var all []pipeline.Changes
	for i := range int64(30) {
		all = append(all, pipeline.Changes{What: pipeline.OfNodes, Name: fmt.Sprintf("%02d%s", i, strings.Repeat("x", 50)), Created: i + 1})
	}
	lines := changesTable(all, 70)
	got := strings.Join(strings.Fields(lines[1]+lines[2]+lines[len(lines)-1]), " ")
	want := "nodes 465 0 0 0 0 10" + strings.Repeat("x", 17) + "… 11 0 0 0 0 (10 more) 55 0 0 0 0"
	if got != want || len(lines) != mostTableRows+3 {
		t.Errorf("got\n%s", strings.Join(lines, "\n"))
	}
}

func TestANarrowTerminalLosesNoNumberOfTheTable(t *testing.T) {
	all := []pipeline.Changes{{What: pipeline.OfRelationships, Name: "HAS_CUSTOMER", Updated: 111, Deleted: 299, Unchanged: 34701}}
	for width, want := range map[int]string{
		80: "created updated deleted unchanged rejected relationships 0 111 299 34,701 0",
		45: "updated deleted unchanged relationships 111 299 34,701",
		35: "upd. del. same relationships 111 299 34,701",
	} {
		lines := changesTable(all, width)
		if strings.Join(strings.Fields(lines[0]+" "+lines[1]), " ") != want || len(lines[1]) > width {
			t.Errorf("width %d:\n%s", width, strings.Join(lines, "\n"))
		}
	}
}
