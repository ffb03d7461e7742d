package job

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jdbc"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// Load reads and parses a job file. If the file is not plain UTF-8, note hears what it is; note may be nil.
func Load(path string, note func(string)) (*Job, error) {
	text, err := textenc.ReadFile(path, note)
	if err != nil {
		return nil, dataInPlaceOfJob(path, graph.Usagef("can't read the job: %w", err))
	}
	job, err := Parse([]byte(text), path, filepath.Dir(path))
	if err != nil && (job == nil || job.Version == 0) {
		return job, dataInPlaceOfJob(path, err)
	}
	return job, err
}

// Parse parses a job. Its problems are shown under name, and its relative paths start at dir.
// An error is a *graph.UsageError that wraps all the job's [Problems]. With it comes what could be made of the job, if
// anything, so that more problems can be looked for. Such a job lacks its faulty sources, and must not be run.
func Parse(text []byte, name, dir string) (*Job, error) {
	d := &decoder{file: name, budget: 10_000 + 10*len(text)}
	job := &Job{Path: name}
	root := d.document(text)
	if root == nil || !d.knownVersion(root) {
		return nil, d.problems.Err()
	}
	d.object(root, job, "a job")
	d.validate(job)
	maps.DeleteFunc(job.Sources, func(_ string, source *Source) bool { return source.faulty })
	for _, source := range job.Sources {
		source.resolve(dir)
		source.NamesWrappers = jsonvalue.NamesWrapper(string(text))
	}
	return job, d.problems.Err()
}

var syntaxPrefix = regexp.MustCompile(`^(?:yaml: )?(?:line \d+: )?`)

func (d *decoder) document(text []byte) *yaml.Node {
	documents, err := documentsOf(text)
	switch {
	case err != nil:
		message := syntaxPrefix.ReplaceAllString(err.Error(), "")
		d.failAt(Position{d.file, faultyLine(text, err)}, "not valid YAML: %s%s", message, syntaxCure(message, text))
		return nil
	case len(documents) == 0:
		d.failAt(Position{d.file, 1}, "the job is empty")
		return nil
	case len(documents) > 1:
		d.fail(documents[1], "a job file holds one YAML document; remove the ---")
	}
	return documents[0].Content[0]
}

// documentsOf returns the documents that are not empty.
func documentsOf(text []byte) (documents []*yaml.Node, err error) {
	for stream := yaml.NewDecoder(bytes.NewReader(text)); ; {
		document := new(yaml.Node)
		err := stream.Decode(document)
		if errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		if !isEmpty(document.Content[0]) {
			documents = append(documents, document)
		}
	}
}

// faultyLine finds the first line by which a text has its error. The error itself only tells where the block began.
func faultyLine(text []byte, fault error) int {
	lines := bytes.SplitAfter(text, []byte("\n"))
	return 1 + sort.Search(len(lines)-1, func(last int) bool {
		_, err := documentsOf(bytes.Join(lines[:last+1], nil))
		return err != nil && err.Error() == fault.Error()
	})
}

func syntaxCure(message string, text []byte) string {
	switch {
	case bytes.Contains(text, []byte(":\u00a0")), bytes.Contains(text, []byte("\n\u00a0")):
		return "; the file has no-break spaces, as text copied from a web page may: make them plain spaces"
	case strings.Contains(message, "expected ','"):
		return "; inside { } and [ ], quote text that has a bracket, a brace or a comma, such as 'string[]' or '${NAME}'"
	case strings.Contains(message, "cannot start any token"), strings.Contains(message, "tab character"):
		return "; indent with spaces, not tabs, and quote text that starts with @, ` or %"
	case strings.Contains(message, "mapping values are not allowed"):
		return "; check the indentation, and quote text that holds a colon and a space"
	case strings.Contains(message, "block sequence entries"):
		return "; quote a dash that means stdin: '-'"
	}
	return ""
}

// knownVersion refuses a newer job before its keys are misjudged.
func (d *decoder) knownVersion(root *yaml.Node) bool {
	for i := 0; root.Kind == yaml.MappingNode && i+1 < len(root.Content); i += 2 {
		value := root.Content[i+1]
		version, err := strconv.Atoi(value.Value)
		if root.Content[i].Value == "version" && err == nil && version != Version {
			d.fail(value, "this job has version %d, and this graphferry reads version %d; a newer job needs a newer graphferry", version, Version)
			return false
		}
	}
	return true
}

var notAPath = regexp.MustCompile(`(?i)^(?:-$|neo4j$|@|jdbc:|[a-z][a-z0-9+.-]+://)`)

// resolve puts the job's folder in front of a relative path. It cleans nothing: an archive's member is not a path.
func (s *Source) resolve(dir string) {
	if s.CACert != "" && !filepath.IsAbs(s.CACert) {
		s.CACert = filepath.Join(dir, s.CACert)
	}
	path, prefix := s.Location, ""
	rest, ok := strings.CutPrefix(path, "jdbc:sqlite:")
	if ok && !strings.Contains(rest, ":") {
		path, prefix = rest, "jdbc:sqlite:"
	}
	dir = filepath.Clean(dir)
	if dir == "." || filepath.IsAbs(path) || notAPath.MatchString(path) || jdbc.IsKeywords(path) {
		return
	}
	s.folder = strings.TrimSuffix(dir, string(filepath.Separator)) + string(filepath.Separator)
	s.Location = prefix + s.folder + path
}
