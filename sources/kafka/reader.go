package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/sources"
)

type reader struct {
	client  *kgo.Client
	decoder *kafkaconn.Decoder
	// ends has the offset at which each partition is done, until it is.
	ends    map[int32]int64
	fetched []*kgo.Record
}

func newReader(ctx context.Context, cluster *kafkaconn.Cluster, o sources.Options) (*reader, error) {
	client, err := cluster.Connect(ctx, kgo.KeepControlRecords(), kgo.ConsumeResetOffset(kgo.NoResetOffset()))
	if err != nil {
		return nil, err
	}
	topic, err := kafkaconn.Describe(ctx, client, o.Table)
	if err != nil {
		client.Close()
		return nil, err
	}
	r := &reader{client: client, decoder: cluster.NewDecoder(o), ends: map[int32]int64{}}
	starts := map[int32]kgo.Offset{}
	for number, partition := range topic.Partitions {
		if partition.Start < partition.End {
			starts[int32(number)] = kgo.NoResetOffset().At(partition.Start)
			r.ends[int32(number)] = partition.End
		}
	}
	client.AddConsumePartitions(map[string]map[int32]kgo.Offset{o.Table: starts})
	return r, nil
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	for len(r.ends) > 0 {
		if len(r.fetched) == 0 {
			fetches := r.client.PollFetches(ctx)
			if err := fetches.Err(); err != nil {
				return graph.Row{}, fmt.Errorf("can't read the topic: %w", err)
			}
			r.fetched = fetches.Records()
			continue
		}
		record := r.fetched[0]
		r.fetched = r.fetched[1:]
		end := r.ends[record.Partition]
		if record.Offset+1 >= end {
			delete(r.ends, record.Partition)
		}
		if record.Offset < end && !record.Attrs.IsControl() {
			return r.row(ctx, record)
		}
	}
	return graph.Row{}, io.EOF
}

func (r *reader) row(ctx context.Context, record *kgo.Record) (graph.Row, error) {
	row := graph.Row{Origin: kafkaconn.Origin(record)}
	decoded, err := r.decoder.Value(ctx, record)
	if errors.As(err, new(*kafkaconn.BadMessage)) {
		row.Values = kafkaconn.Raw(record)
		return graph.Row{}, &graph.RowError{Row: row, Err: err}
	}
	if err != nil {
		return graph.Row{}, err
	}
	row.Columns = decoded.Columns
	row.Values, _ = decoded.Value.(map[string]any)
	if row.Values == nil {
		row.Values = map[string]any{"value": decoded.Value}
	}
	return row, nil
}

func (r *reader) Close() error {
	r.client.Close()
	return nil
}
