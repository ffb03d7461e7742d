package xlsx

import (
	"context"

	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

// Sheets returns the names of the visible sheets of the workbook at a location. o.Warn hears of the hidden ones.
func Sheets(ctx context.Context, loc string, o sources.Options) (names []string, err error) {
	stream, err := location.OpenOne(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	content, size, err := stream.ReaderAt()
	if err != nil {
		return nil, err
	}
	book, err := openWorkbook(content, size, stream.Name, o.Limits)
	if err != nil {
		return nil, err
	}
	for _, s := range book.sheets {
		if s.hidden {
			o.Warnf("%s: the hidden sheet %q is left out; --table can name it", stream.Name, s.name)
		} else {
			names = append(names, s.name)
		}
	}
	return names, book.strings.close()
}
