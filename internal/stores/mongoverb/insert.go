package mongoverb

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
)

// Insert adds the documents of a stream, which holds them one after another or in arrays, and counts them. It writes
// nothing unless all are well formed, and stops at the first that the server refuses.
func (r Request) Insert(ctx context.Context, in io.Reader) (inserted int64, err error) {
	space := spill.NewSpace(32 << 20)
	defer space.Close()
	documents := space.NewSpool()
	err = r.with(ctx, true, func(c *mongodoc.Collection) error {
		if err := spool(in, documents); err != nil {
			return err
		}
		for records := documents.Reader(); ; {
			page, err := nextPage(records)
			if err != nil || len(page) == 0 {
				return err
			}
			if _, err := c.InsertMany(ctx, page); err != nil {
				refused, ok := errors.AsType[mongo.BulkWriteException](err)
				if ok && len(refused.WriteErrors) > 0 {
					inserted += int64(refused.WriteErrors[0].Index)
					return fmt.Errorf("%s: document %d: %s\nThe %d before it were inserted, and none after it", c, inserted+1, refused.WriteErrors[0].Message, inserted)
				}
				return fmt.Errorf("%w\nThe first %d documents were inserted, and any of the next %d may have been", c.Explain(err), inserted, len(page))
			}
			inserted += int64(len(page))
		}
	})
	return inserted, err
}

func spool(in io.Reader, documents *spill.Spool) error {
	decoder := jsontext.NewDecoder(in)
	for number := 1; ; {
		kind := decoder.PeekKind()
		if kind == '[' && decoder.StackDepth() == 0 || kind == ']' {
			if _, err := decoder.ReadToken(); err != nil {
				return graph.Usagef("after document %d: %w", number-1, err)
			}
			continue
		}
		text, err := decoder.ReadValue()
		switch {
		case errors.Is(err, io.EOF) && number > 1:
			return nil
		case errors.Is(err, io.EOF):
			return graph.Usagef("there is nothing to insert: give --document, or documents on standard input")
		case errors.As(err, new(*jsontext.SyntacticError)):
			return graph.Usagef("document %d is not JSON: %w", number, err)
		case err != nil:
			return err
		}
		document, err := mongodoc.ParseDocument(fmt.Sprint("document ", number), string(text))
		if err != nil {
			return err
		}
		encoded, err := bson.Marshal(document)
		if err == nil {
			_, err = documents.Append(encoded)
		}
		if err != nil {
			return fmt.Errorf("document %d: %w", number, err)
		}
		number++
	}
}

func nextPage(records *spill.SpoolReader) (page []bson.Raw, err error) {
	for size := 0; size < 4<<20; {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		page, size = append(page, append(bson.Raw{}, record...)), size+len(record)
	}
	return page, nil
}
