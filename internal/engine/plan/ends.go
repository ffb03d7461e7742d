package plan

import (
	"fmt"

	"github.com/graphferry/graphferry/pipeline/job"
)

// End is one end of a relationship's change.
type End struct {
	Naming  Naming
	Key     []any
	Missing job.Missing
}

// EndsOf returns a relationship's start and end.
func EndsOf(step *Step, c *Change) [2]End {
	return [2]End{{c.Shape.Start, c.StartKey(), step.Relationship.Start.Missing}, {c.Shape.End, c.EndKey(), step.Relationship.End.Missing}}
}

// Verdict says what becomes of a relationship with these ends missing. If it is neither skipped nor a failure, the
// missing ends are to be created.
func Verdict(ends [2]End, missing [2]bool) (skip bool, failure error) {
	for i, end := range ends {
		if !missing[i] || end.Missing == job.MissingCreate {
			continue
		}
		if end.Missing != job.MissingSkip {
			return false, fmt.Errorf("the relationship's %s %s does not exist; load that node first, or set missing: create or missing: skip on the %[1]s",
				[...]string{"start", "end"}[i], end.Naming.Describe(end.Key))
		}
		skip = true
	}
	return skip, nil
}
