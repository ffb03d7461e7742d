package graphferry

import (
	"testing"

	"github.com/graphferry/graphferry/sources"
)

func TestTheTagOfASelectionNeverChanges(t *testing.T) {
	if tag := selectionTag(sources.Options{Format: "csv"}); tag != "" {
		t.Errorf("options that choose no rows give %q", tag)
	}
	if tag := selectionTag(sources.Options{Table: "ports", Limit: 5}); tag != " (0cb203ea)" {
		t.Errorf("got %q", tag)
	}
}
