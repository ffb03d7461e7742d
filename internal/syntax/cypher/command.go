package cypher

import (
	"errors"
	"strings"
)

// SplitCommand returns a [Command]'s name, in lower case and without its colon, and what follows the name.
func SplitCommand(command string) (name, argument string) {
	command = strings.TrimPrefix(command, ":")
	end := skip(command, 0, func(r rune) bool { return isWordPart(r) || r == '-' })
	return strings.ToLower(command[:end]), strings.TrimSpace(command[end:])
}

// ParamMap returns the argument of :param, in any of its forms, as a map expression.
func ParamMap(argument string) (string, error) {
	name := tokenAt(argument, 0)
	if name.Is("{") {
		return argument, nil
	}
	expression := strings.TrimSpace(argument[name.Offset+len(name.Text):])
	expression, isArrow := strings.CutPrefix(expression, "=>")
	if !isArrow {
		expression = strings.TrimPrefix(expression, ":")
	}
	if name.Kind != Word && name.Kind != QuotedName && name.Kind != Number || expression == "" {
		return "", errors.New("write :param {name: value} or :param name => value")
	}
	if name.Kind == Number {
		name.Text = Name(name.Text)
	}
	return "{" + name.Text + ":" + expression + "\n}", nil
}
