package job

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// synonyms lists, for some keys, the words that Cypher, APOC and other loaders have for them.
var synonyms = map[string][]string{
	"location":      {"file", "filename", "url", "uri", "from", "csv"},
	"delimiter":     {"fieldterminator", "separator", "sep"},
	"label":         {"labels"},
	"key":           {"id", "merge", "match", "unique"},
	"properties":    {"set", "fields", "columns", "props"},
	"each":          {"unwind", "foreach"},
	"where":         {"filter", "if", "when"},
	"start":         {"from"},
	"end":           {"to", "target"},
	"relationships": {"edges", "rels", "relations"},
	"cypher":        {"query", "statement"},
}

// meantKey returns the known key that an unknown one stands for, if any, and the cure to tell.
func meantKey(key string, known []string) (meant, cure string) {
	for _, candidate := range known {
		if slices.Contains(synonyms[candidate], key) {
			return candidate, fmt.Sprintf("did you mean %q?", candidate)
		}
	}
	nearest, near := suggest.Nearest(key, known)
	if near {
		meant = nearest
	}
	return meant, suggest.Cure(key, known)
}

var dataFile = regexp.MustCompile(`(?i)\.(csv|tsv|jsonl|ndjson|xml|parquet|xlsx|sqlite|db|zip|tar|tgz)(\.(gz|zst|bz2))?$`)

// dataInPlaceOfJob returns the error for a path that is plainly data, or else the one that loading it gave.
func dataInPlaceOfJob(path string, loading error) error {
	info, err := os.Stat(path)
	if err != nil && (strings.Contains(path, "://") || strings.HasPrefix(path, "@")) {
		return graph.Usagef("%s is a location, and a job is a file: load it with graphferry import or sync, or write a job for it with graphferry infer", redact.Location(path))
	}
	if err != nil || !info.IsDir() && !dataFile.MatchString(path) {
		return loading
	}
	return graph.Usagef("%s is data, not a job: load it with graphferry import %[1]s, or write a job for it with graphferry infer %[1]s > job.yaml", redact.Location(path))
}
