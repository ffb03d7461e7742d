package header

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Doubt returns a warning if the line that was taken for the header looks like data or a comment, and else nothing.
func Doubt(head Line, below []Line) string {
	const cure = "name the columns of a table with no header with --columns, or use --no-header"
	if len(head.Cells) == 1 && len(below) > 0 && isComment(head) && len(head.text()) > 2 {
		return fmt.Sprintf("%.40q was taken for the header: if it is a comment, pass over it with --comment '%s'; --header-line %d confirms it",
			head.text(), CommentMark(head.text()), head.Number)
	}
	if isCounted(head) || namesData(head, below) {
		return ""
	}
	for i, name := range head.Cells {
		if isLikeItsColumn(name, i, below) || isAlsoAValue(name, head, below) {
			return fmt.Sprintf("line %d was taken for the header, but %.40q in it looks like data: %s; --header-line %[1]d confirms the header",
				head.Number, name, cure)
		}
	}
	return ""
}

// HeaderAsData returns a warning if the first row of a table that is said to have no header looks like one.
func HeaderAsData(lines []Line, names []string) string {
	if len(lines) == 0 || !slices.Equal(lines[0].Cells, names) && !namesData(lines[0], lines[1:]) {
		return ""
	}
	return fmt.Sprintf("line %d is read as data, but looks like a header: with --header-line %[1]d, --columns takes its place", lines[0].Number)
}

// nullWords stand in columns of numbers without naming them.
var nullWords = []string{"", "na", "n/a", "nan", "null", "none", `\n`, "-", "?"}

// namesData is [NamesData] for a line that may be a row.
func namesData(line Line, below []Line) bool {
	line.Cells = slices.Clone(line.Cells)
	for i, cell := range line.Cells {
		if slices.Contains(nullWords, strings.ToLower(strings.TrimSpace(cell))) || shapeOf(cell) == number {
			line.Cells[i] = "0"
		}
	}
	return NamesData(line, below)
}

// isCounted reports whether the numbers of a line count up, as months do and the columns of a data frame with no names.
func isCounted(line Line) bool {
	var numbers []int
	for _, cell := range line.Cells {
		n, err := strconv.Atoi(cell)
		if err == nil {
			numbers = append(numbers, n)
		}
	}
	for i, n := range numbers {
		if n != numbers[0]+i {
			return false
		}
	}
	return len(numbers) > 2 && (numbers[0] == 0 || len(numbers) > 3) || len(numbers) > 0 && numbers[0] == 0 && Blank(line.Cells[0])
}

// shape is a kind of cell that seldom names a column of its like.
type shape int

const (
	plainText shape = iota
	year
	number
	date
	address
	digits // any other cell with digits and no letters
)

var shapes = []*regexp.Regexp{
	year:    regexp.MustCompile(`^(19|20)\d\d$`),
	number:  regexp.MustCompile(`^[-+]?[\d.,]*\d([eE][-+]?\d+)?$`),
	date:    regexp.MustCompile(`^\d{1,4}[-/]\d\d?([-/]\d{1,4}([T ]\d.*)?)?$`),
	address: regexp.MustCompile(`^(\S+@\S+\.\w+|[[:xdigit:]-]{24,})$`),
}

func shapeOf(cell string) shape {
	cell = strings.TrimSpace(cell)
	for s := year; s <= address; s++ {
		if shapes[s].MatchString(cell) {
			return s
		}
	}
	if isData(cell) {
		return digits
	}
	return plainText
}

// isLikeItsColumn reports whether a name has the shape of most values below it.
func isLikeItsColumn(name string, column int, below []Line) bool {
	const enoughRows = 20
	own := shapeOf(name)
	if own == plainText {
		return false
	}
	below = below[:min(len(below), enoughRows)]
	if len(below) == 0 {
		return own == number
	}
	alike := 0
	for _, line := range below {
		if column >= len(line.Cells) {
			continue
		}
		other := shapeOf(line.Cells[column])
		if other == own || own == number && other == year {
			alike++
		}
	}
	return alike > len(below)/2
}

// isAlsoAValue reports whether a name is met again in a row, as in a list of edges.
func isAlsoAValue(name string, head Line, below []Line) bool {
	const fewColumns = 10
	return len(head.Cells) <= fewColumns && !Blank(name) && shapeOf(name) != year &&
		slices.ContainsFunc(below, func(l Line) bool { return slices.Contains(l.Cells, name) && !slices.Equal(l.Cells, head.Cells) })
}
