package shape

import (
	"cmp"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/once"
	"github.com/graphferry/graphferry/sources"
)

// settings are what the user said about spellings, and what the columns have to tell the user.
type settings struct {
	decimal   spelling
	layout    *layout
	zone      string
	separator string
	nulls     []string
	// separatorGiven says that the user named it, so that brackets alone don't make a list.
	separatorGiven bool
	trimItems      bool
	// semicolons says that they separate the cells, as they do where the decimal mark is a comma.
	semicolons bool
	// single is set where each value is converted on its own, so that nothing is learnt.
	single bool

	// warn may be nil. Then a column that is single never changes.
	warn            func(message string)
	warned          once.Warnings
	notes, warnings []string
}

func newSettings(text sources.Text) (s *settings, err error) {
	s = &settings{decimal: undecided, zone: text.Timezone, separator: cmp.Or(text.ListSeparator, ";"), nulls: text.Null}
	s.separatorGiven, s.trimItems = text.ListSeparator != "", text.TrimItems
	switch strings.ToLower(text.Decimal) {
	case "":
	case ".", "point", "dot":
		s.decimal = decimalPoint
	case ",", "comma":
		s.decimal = decimalComma
	default:
		return nil, graph.Usagef("the decimal mark is a point or a comma, not %q", text.Decimal)
	}
	if s.zone != "" {
		if _, err := graph.DateTimeOf(epoch).In(s.zone); err != nil {
			return nil, graph.Usagef("--timezone: %w", err)
		}
	}
	if text.DateFormat != "" {
		s.layout, err = parseLayout(text.DateFormat)
	}
	return s, err
}

// tell passes on, in one line, what has been detected since the last call.
func (s *settings) tell(o *sources.Options, source string) {
	if s.notes != nil {
		o.Notef("%s: %s", source, strings.Join(s.notes, ", "))
	}
	for _, warning := range s.warnings {
		o.Warnf("%s: %s", source, warning)
	}
	s.notes, s.warnings = nil, nil
}
