package all

import (
	"errors"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

// comments matches what may come before the first word of Cypher, Geoff or JSON.
var comments = regexp.MustCompile(`(?s)^(//[^\r\n]*|/\*.*?\*/|\s)*`)

// detect returns the format of a file. The name's ending decides, unless the content is plainly of another format.
func detect(stream *location.Stream, o sources.Options) (*format, error) {
	head, err := stream.Head()
	if err != nil {
		return nil, err
	}
	if len(head) == 0 {
		return nil, errors.New(stream.Name + " is empty, so it may be cut off")
	}
	named, fitting := formatWithEnding(stream.Ext()), formatOfContent(head)
	switch {
	case named == nil && fitting == nil:
		return nil, graph.Usagef("neither the name nor the content of %s is that of a graph file: name one of the formats %s; "+
			"rows, such as a CSV file's, become a graph through a job, which graphferry infer prints", stream.Name, strings.Join(readableFormats(), ", "))
	case fitting == nil:
		return named, nil
	case named != nil && named != fitting:
		o.Notef("%s: the content is %s, whatever the name says", stream.Name, fitting.name)
	}
	return fitting, nil
}

func formatOfContent(head []byte) *format {
	// Without its NULs and its mark, UTF-16 is as good as UTF-8 for telling formats apart.
	text := strings.TrimLeft(strings.ToValidUTF8(strings.ReplaceAll(string(head), "\x00", ""), ""), "\ufeff \t\r\n")
	for _, start := range []string{text, text[len(comments.FindString(text)):]} {
		for _, f := range formats() {
			if f.fitsHead != nil && f.fitsHead.MatchString(start) {
				return f
			}
		}
	}
	return nil
}

// xmlRoot matches a document whose root element has the name.
func xmlRoot(name string) *regexp.Regexp {
	const prolog = `<\?[^>]*>|<!--([^-]|-[^-])*-->|<!DOCTYPE[^[>]*(\[.*\]\s*)?>|\s`
	return regexp.MustCompile(`(?s)^(` + prolog + `)*<([\w.-]+:)?` + name + `[\s/>]`)
}
