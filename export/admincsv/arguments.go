package admincsv

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// arguments are what import.args says about the files.
type arguments struct {
	inputs                []input
	delimiter             byte // 0 if it is left to be detected
	quote                 byte
	arrayDelimiter        string
	vectorDelimiter       string
	integerIDs            bool
	encoding              string
	trim, ignoreEmptyText bool
}

// input is one --nodes or --relationships: files that share the header of the first.
type input struct {
	relationships bool
	tokens        string // labels separated by colons, or a type
	files         []string
}

// argument matches a comment, a quoted argument or a bare one, as picocli splits such a file.
var argument = regexp.MustCompile(`#[^\r\n]*|"((?:[^"\\]|\\.)*)"|'([^']*)'|(\S+)`)

var unescaper = strings.NewReplacer(`\\`, `\`, `\"`, `"`)

func parseArguments(text string) (*arguments, error) {
	var words []string
	for _, match := range argument.FindAllStringSubmatch(text, -1) {
		if match[0][0] != '#' {
			words = append(words, cmp.Or(unescaper.Replace(match[1]), match[2], match[3]))
		}
	}
	a := &arguments{quote: '"', arrayDelimiter: ";", vectorDelimiter: vectorDelimiter}
	for i := 0; i < len(words); i++ {
		name, value, joined := strings.Cut(words[i], "=")
		if !joined && i+1 < len(words) && strings.HasPrefix(name, "--") && !strings.HasPrefix(words[i+1], "--") {
			i++
			value = words[i]
		}
		if err := a.set(name, value); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	if len(a.inputs) == 0 {
		return nil, errors.New("there is no --nodes")
	}
	return a, nil
}

func (a *arguments) set(name, value string) (err error) {
	on := value != "false"
	switch name {
	case "--nodes", "--relationships":
		in := input{relationships: name == "--relationships"}
		if tokens, files, ok := strings.Cut(value, "="); ok {
			in.tokens, value = tokens, files
		}
		for file := range strings.SplitSeq(value, ",") {
			in.files = append(in.files, strings.TrimPrefix(file, "./"))
		}
		a.inputs = append(a.inputs, in)
	case "--delimiter":
		a.delimiter, err = asciiCharacter(value)
	case "--quote":
		a.quote, err = asciiCharacter(value)
	case "--array-delimiter":
		a.arrayDelimiter, err = character(value)
	case "--vector-delimiter":
		a.vectorDelimiter, err = character(value)
	case "--id-type":
		a.integerIDs = !strings.EqualFold(value, "string")
	case "--input-encoding":
		// An editor saves as it likes and leaves this argument alone, so UTF-8 is left to be detected.
		if !strings.EqualFold(strings.ReplaceAll(value, "-", ""), "UTF8") {
			a.encoding = value
		}
	case "--trim-strings":
		a.trim = on
	case "--ignore-empty-strings":
		a.ignoreEmptyText = on
	case "--multiline-fields", "--multiline-fields-format", "--read-buffer-size", "--overwrite-destination", "--verbose", "--threads",
		"--max-off-heap-memory", "--high-parallel-io", "--report-file", "--format", "--strict", "--normalize-types", "--bad-tolerance":
		// These change how neo4j-admin works, not what the files mean.
	default:
		if on || !strings.HasPrefix(name, "--") {
			return errors.New("graphferry can't follow this argument: remove it, or use neo4j-admin")
		}
	}
	return err
}

// character reads a character as neo4j-admin's options spell one.
func character(text string) (string, error) {
	if text == "TAB" || text == `\t` {
		return "\t", nil
	}
	if utf8.RuneCountInString(text) == 1 {
		return text, nil
	}
	for prefix, base := range map[string]int{"U+": 16, `\`: 10} {
		digits, ok := strings.CutPrefix(text, prefix)
		code, err := strconv.ParseUint(digits, base, 16)
		if ok && err == nil {
			return string(rune(code)), nil
		}
	}
	return "", fmt.Errorf("%q is not one character", text)
}

func asciiCharacter(text string) (byte, error) {
	c, err := character(text)
	if err != nil {
		return 0, err
	}
	if len(c) != 1 {
		return 0, fmt.Errorf("%q is not an ASCII character", text)
	}
	return c[0], nil
}
