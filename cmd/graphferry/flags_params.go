package main

import (
	"errors"
	"strings"

	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// paramFlag is a flag such as name=value, which may be repeated. The value is JSON if it parses, and text otherwise.
type paramFlag map[string]any

func (*paramFlag) Type() string   { return "name=value" }
func (*paramFlag) String() string { return "" }

func (p *paramFlag) Set(text string) error {
	name, raw, ok := strings.Cut(text, "=")
	name = strings.TrimSpace(name)
	if !ok || name == "" {
		return errors.New("want name=value")
	}
	value, err := jsonvalue.Parse([]byte(raw))
	if errors.Is(err, jsonvalue.ErrInexact) {
		return err
	} else if err != nil {
		value = raw
	}
	if *p == nil {
		*p = paramFlag{}
	}
	(*p)[name] = value
	return nil
}
