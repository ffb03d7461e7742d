// Package badrows gives a run its rejects file, or says how to get one.
package badrows

import (
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/rejects"
)

// SetAside calls work with options whose bad rows go to the file at path. If the path is empty, a bad row ends the work.
func SetAside(path string, options pipeline.Options, work func(pipeline.Options) error) error {
	if path == "" {
		return withCure(work(options))
	}
	file, err := rejects.Open(path)
	if err != nil {
		return graph.Usagef("--rejects: %w", err)
	}
	options.Rejects = file
	if err := work(options); err != nil {
		return errors.Join(err, file.Close())
	}
	return file.Finish()
}

func withCure(err error) error {
	if errors.As(err, new(*graph.RowError)) {
		return fmt.Errorf("%w\nMend that row and run the command again, or set bad rows aside with --rejects FILE", err)
	}
	return err
}
