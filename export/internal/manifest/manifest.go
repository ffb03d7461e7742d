// Package manifest reads the JSON file by which a folder is known as one of graphferry's exports.
package manifest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

// Kind is the manifest of one format: the file's name, and what its field "format" says.
type Kind struct{ File, Format string }

// The formats that are folders.
var (
	AdminCSV = Kind{"manifest.json", "graphferry-admin-csv"}
	Parquet  = Kind{"graph.json", "graphferry-parquet"}
)

// Read decodes a folder's manifest into content. It reports whether there is one of this kind, even if that has a
// version that can't be read.
func (k Kind) Read(ctx context.Context, dir string, content any) (found bool, err error) {
	path := filestore.Join(dir, k.File)
	text, err := ReadText(ctx, path, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	var head struct {
		Format  string      `json:"format"`
		Version json.Number `json:"version"`
	}
	if err := json.Unmarshal([]byte(text), &head); err != nil {
		return false, fmt.Errorf("%s is damaged: %w", path, err)
	}
	if head.Format != k.Format {
		return false, nil
	}
	if err := version.Check(head.Version.String()); err != nil {
		return true, fmt.Errorf("%s: %w", path, err)
	}
	if err := json.Unmarshal([]byte(text), content); err != nil {
		return true, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return true, nil
}

// IsIn reports whether a folder is an export of this kind.
func (k Kind) IsIn(ctx context.Context, dir string) bool {
	found, _ := k.Read(ctx, dir, new(struct{}))
	return found
}
