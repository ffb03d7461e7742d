// Package parquetfile turns Parquet files into rows of graph values, and rows into Parquet files, with nothing lost.
//
// The writer gives each column the native type that suits all its values. Two things make the file lossless. Hints in
// its metadata say what the types alone don't. And if a row has a field that its column holds only roughly, such as an
// integer among floats, the exact column has that field again as typed JSON.
package parquetfile

import (
	"encoding/json"
	"fmt"
)

const (
	hintsKey = "graphferry"
	version  = 1
	// typedJSONKind is the hinted kind of a column of typed JSON.
	typedJSONKind = "json"
)

type fileHints struct {
	Version int `json:"version"`
	// Exact names the exact column, if there is one.
	Exact string `json:"exact,omitempty"`
	Row   *hint  `json:"row"`
}

// hint describes one place in the rows.
type hint struct {
	// Kind is what the text or the struct stands for.
	Kind string `json:"kind,omitempty"`
	// Sparse says that null means that the field is not there.
	Sparse bool             `json:"sparse,omitempty"`
	Fields map[string]*hint `json:"fields,omitempty"`
	Item   *hint            `json:"item,omitempty"`

	meaning
}

func parseHints(text string) (hints fileHints, err error) {
	err = json.Unmarshal([]byte(text), &hints)
	if hints.Version > version {
		return hints, fmt.Errorf("the file has version %d of graphferry's Parquet, and this program reads up to %d: upgrade graphferry", hints.Version, version)
	}
	if err != nil {
		return hints, fmt.Errorf("its graphferry metadata is damaged: %w", err)
	}
	return hints, nil
}

func (h *hint) orEmpty() *hint {
	if h == nil {
		return &hint{}
	}
	return h
}
