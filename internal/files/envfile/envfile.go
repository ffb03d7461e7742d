// Package envfile reads files of NAME=value lines, such as Aura's credentials file.
//
// The usual dotenv parsers expand $NAME, read escapes and cut comments off, each of which changes some passwords.
// Here a value is taken as it is written.
package envfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/internal/files/textenc"
)

var (
	assignment = regexp.MustCompile(`^(?:export[ \t]+)?([A-Za-z_][\w.]*)[ \t]*=[ \t]*([^\x00]*)$`)
	quoted     = regexp.MustCompile(`^(?:"(.*?)"|'(.*?)')(?:[ \t]+#.*)?$`)
	// foreign finds what a shell would take for a comment or a variable.
	foreign = regexp.MustCompile(`[ \t]#|\$\{\w+\}`)
)

// Read returns a file's variables. A value loses only the blanks, and one pair of quotes, around it. A comment has a
// line of its own or follows a closing quote. No error or note quotes a value.
func Read(path string, note func(string)) (map[string]string, error) {
	text, err := textenc.ReadFile(path, note)
	if err != nil {
		return nil, err
	}
	variables := map[string]string{}
	for i, line := range strings.Split(text, "\n") {
		line = strings.Trim(line, " \t")
		if line == "" || line[0] == '#' {
			continue
		}
		match := assignment.FindStringSubmatch(line)
		if match == nil {
			return nil, fmt.Errorf("%s:%d: want NAME=value on one line, or a comment that starts with #", path, i+1)
		}
		name, value := match[1], match[2]
		inner := quoted.FindStringSubmatch(value)
		if inner != nil {
			value = inner[1] + inner[2]
		} else if foreign.MatchString(value) {
			note(fmt.Sprintf("%s:%d: %s is taken as written, with no comment cut off and no variable filled in; quote it to confirm that", path, i+1, name))
		}
		variables[name] = value
	}
	return variables, nil
}
