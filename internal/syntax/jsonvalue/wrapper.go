package jsonvalue

import "regexp"

var wrapperStep = regexp.MustCompile("(\\.`?|_|\\[['\"])\\$(oid|date|number(Int|Long|Double|Decimal)|binary|uuid|timestamp|regularExpression)\\b")

// NamesWrapper reports whether a job, a statement or a path reaches into an object of MongoDB's Extended JSON, as
// _id.$oid and row.at['$date'] do. It then needs those objects as they are written.
func NamesWrapper(text string) bool { return wrapperStep.MatchString(text) }
