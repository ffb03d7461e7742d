package gexf

import (
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// omissions gathers what GEXF can never hold into one note. With nobody to hear a note, each is a loss of its own.
type omissions struct {
	note   func(string)
	report *render.Reporter
	rules  int
	asText picture.Names
}

func newOmissions(o Options, report *render.Reporter) *omissions {
	if o.Losses == nil { // No loss is allowed.
		o.Note = nil
	}
	return &omissions{note: o.Note, report: report, asText: picture.Names{}}
}

func (o *omissions) addRule(rule *graph.SchemaRule) {
	if o.note == nil {
		o.report.LoseRule(rule)
		return
	}
	o.rules++
}

func (o *omissions) addText(p render.Property) {
	if o.note == nil {
		o.report.LoseType(p.Name, p.Type)
		return
	}
	o.asText.Add(p.Name)
}

func (o *omissions) tell() {
	var parts []string
	if o.rules > 0 {
		parts = append(parts, "leaves out "+english.Plural(o.rules, "index or constraint", "indexes and constraints"))
	}
	if len(o.asText) > 0 {
		parts = append(parts, "holds "+o.asText.String()+" as text")
	}
	if len(parts) > 0 {
		o.note("GEXF " + strings.Join(parts, ", and ") + ". A .graphml file with --dialect gephi keeps everything.")
	}
}
