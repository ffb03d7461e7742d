package location

import (
	"cmp"
	"context"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Decoder makes a reader of one stream's rows.
type Decoder func(*Stream, sources.Options) (graph.RowReader, error)

// Streaming returns the decoder of a text format, to which it passes any encoding that a server has named.
func Streaming(newReader func(io.Reader, string, sources.Options) (graph.RowReader, error)) Decoder {
	return func(s *Stream, o sources.Options) (graph.RowReader, error) {
		o.Encoding = cmp.Or(o.Encoding, s.Charset)
		return newReader(s, s.Name, o)
	}
}

// Seeking returns the decoder of a format that is read out of order.
func Seeking(newReader func(io.ReaderAt, int64, string, sources.Options) (graph.RowReader, error)) Decoder {
	return func(s *Stream, o sources.Options) (graph.RowReader, error) {
		content, size, err := s.ReaderAt()
		if err != nil {
			return nil, err
		}
		return newReader(content, size, s.Name, o)
	}
}

// Rows calls [Rows] with the decoder.
func (d Decoder) Rows(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	return Rows(ctx, loc, o, func(s *Stream) (graph.RowReader, error) { return d(s, o) })
}
