package admincsv

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// value reads a cell. It returns nil for one that is no property.
func (r *reader) value(f *field, text string) (any, error) {
	if f.kind.Kind != graph.KindString || r.args.trim && !f.kind.List {
		text = strings.TrimSpace(text)
	}
	switch {
	case text == "" && (f.kind.Type != render.Text || r.args.ignoreEmptyText), slices.Contains(r.options.Null, text):
		return nil, nil
	case f.kind.List:
		return r.list(f, text)
	case f.kind.Kind == graph.KindVector:
		return f.kind.parseVector(text, r.args.vectorDelimiter)
	case f.kind.Kind == graph.KindBytes:
		return r.bytes(text)
	}
	return r.item(f, text)
}

func (r *reader) list(f *field, text string) (list []any, err error) {
	for piece := range strings.SplitSeq(text, r.args.arrayDelimiter) {
		item, err := r.item(f, piece)
		if err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	if !graph.Storable(list) {
		return nil, fmt.Errorf("the items of %.80q are not all of one type", text)
	}
	return list, nil
}

func (r *reader) bytes(text string) (data []byte, err error) {
	for piece := range strings.SplitSeq(text, r.args.arrayDelimiter) {
		signed, err := strconv.ParseInt(strings.TrimSpace(piece), 10, 8)
		if err != nil {
			return nil, fmt.Errorf("%.80q is not a byte from -128 to 127", piece)
		}
		data = append(data, byte(signed))
	}
	return data, nil
}
