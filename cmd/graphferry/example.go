package main

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
)

// exampleFiles are in the binary, so that the README and the tutorial need no clone.
//
//go:embed example/*.csv
var exampleFiles embed.FS

func (a *app) exampleCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "example FOLDER",
		Short: "Write a few small CSV files to try graphferry on",
		Example: `  graphferry example ferries
  graphferry import ferries`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return a.writeExample(args[0]) },
	}
}

// writeExample makes a new folder that holds the example's files.
func (a *app) writeExample(folder string) error {
	files, err := fs.Sub(exampleFiles, "example")
	if err != nil {
		return err
	}
	names, err := fs.Glob(files, "*")
	if err != nil {
		return err
	}
	err = os.Mkdir(folder, 0o777)
	if errors.Is(err, fs.ErrExist) {
		return graph.Usagef("%s exists: name a new folder for the example", folder)
	}
	if err != nil {
		return err
	}
	if err := os.CopyFS(folder, files); err != nil {
		return err
	}
	a.log.note(fmt.Sprintf("wrote %s into %s", strings.Join(names, ", "), folder))
	return nil
}
