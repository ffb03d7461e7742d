package mapper

import (
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/pipeline/job"
)

// checkName warns of a label or type that is written as in a Cypher pattern. It is valid, but hardly meant.
func (c *checker) checkName(name job.Name, what string) {
	text, _ := name.Static()
	first, others, several := strings.Cut(strings.TrimPrefix(text, ":"), ":")
	switch {
	case several && what == "label" && isCapitalised(first) && isCapitalised(others):
		Report(&c.problems, name.At, true, "%q is one label, with a colon in its name; for several, write label: %s, and in the node mapping extra_labels: [%s]",
			text, first, strings.ReplaceAll(others, ":", ", "))
	case strings.HasPrefix(text, ":"):
		Report(&c.problems, name.At, true, "the colon of %q becomes part of the %s; write %[2]s: %s", text, what, text[1:])
	}
}

// isCapitalised tells a label such as Person from a namespace such as the dc of dc:Title.
func isCapitalised(name string) bool { return name != "" && name[:1] != strings.ToLower(name[:1]) }

// fieldCure says what may have been meant by a field that is not among the known ones.
func fieldCure(path string, known []string) string {
	lower := strings.ToLower(path)
	first, rest, _ := strings.Cut(path, ".")
	switch {
	case lower == "null" || lower == "true" || lower == "false":
		return "for the value, write " + lower
	case (first == "row" || first == "line" || first == "value") && rest != "":
		return fmt.Sprintf("a job names fields without %q, as in %s", first+".", rest)
	case first == itemName || first == indexName || first == parentName:
		_, near := suggest.Nearest(path, known)
		if !near {
			return fmt.Sprintf("%s is what each leads to; %s", first, suggest.Cure(path, known))
		}
	case strings.HasSuffix(path, ")") && strings.Index(path, "(") > 0 && !strings.Contains(path, " ("):
		return "to compute a value, write {expr: ...}"
	}
	return suggest.Cure(path, known)
}
