package all

import "github.com/graphferry/graphferry/export/graphml"

// ReadableFormats returns the names of the formats that can be read.
func ReadableFormats() []string { return readableFormats() }

// Dialects returns the values that the option Dialect takes, for one format or another.
func Dialects() []string {
	return []string{string(graphml.APOC), string(graphml.Gephi), "plain", string(graphml.TinkerPop)}
}
