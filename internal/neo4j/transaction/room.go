package transaction

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/pipeline"
)

// poolFull is a refusal for a lack of shared memory. It reads the same whether others have filled the pool or the
// transaction itself, so it can ask the server which it was.
type poolFull struct {
	error
	db *bolt.DB
}

func (p poolFull) Unwrap() error { return p.error }

// withRoomCheck gives a pipeline.Crowded fault its method HasRoom. It returns any other error as it is.
func withRoomCheck(db *bolt.DB, err error) error {
	fault, ok := errors.AsType[*pipeline.Fault](err)
	if !ok || fault.Cause != pipeline.Crowded {
		return err
	}
	return &pipeline.Fault{Cause: pipeline.Crowded, Err: poolFull{fault.Err, db}}
}

// HasRoom reports whether the server grants half of its pool. For an instant that takes no more from others than the
// refused transaction did. The list holds one text many times, which the server counts each time and stores once.
func (p poolFull) HasRoom(ctx context.Context) bool {
	const textSize = 2000
	params := map[string]any{"text": strings.Repeat("x", textSize), "copies": int64(p.size() / 2 / textSize)}
	_, err := p.db.Query(ctx, "UNWIND range(1, $copies) AS i WITH collect($text) AS ballast RETURN size(ballast) AS copies", params)
	return err == nil
}

var limitPattern = regexp.MustCompile(`the limit (\d+(?:\.\d+)? ?[KMGT]iB)`)

// size returns the pool's size in bytes, which only the message tells a user without privileges.
func (p poolFull) size() uint64 {
	const guess = 64 << 20
	match := limitPattern.FindStringSubmatch(p.Error())
	if match == nil {
		return guess
	}
	size, err := humanize.ParseBytes(match[1])
	if err != nil {
		return guess
	}
	return size
}
