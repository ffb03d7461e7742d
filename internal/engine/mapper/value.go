package mapper

import (
	"cmp"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/expression"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// value is a job.Value that is ready to evaluate.
type value struct {
	job.Value
	// fields holds the one field of a Field, or those that the expression reads.
	fields     []*field
	expression *expression.Expression
	arguments  []any
	converter  *shape.Converter
	// broken is why the expression does not compile, and untypable why there is no converter for the type.
	broken, untypable error
}

func newValue(spec job.Value, hasItem bool, warn func(string)) *value {
	v := &value{Value: spec}
	if spec.Field != "" {
		v.fields = []*field{newField(spec.Field, hasItem, warn)}
	} else if spec.Expr != "" {
		v.expression, v.broken = expression.Compile(string(spec.Expr))
		if v.broken == nil {
			for _, path := range v.expression.Fields {
				v.fields = append(v.fields, newField(path, hasItem, warn))
			}
			v.arguments = make([]any, len(v.fields))
		}
	}
	v.readAs(sources.Text{}, warn)
	return v
}

// ReadAs says how the source writes numbers, dates and lists. It serves the values that have a type and no format.
func (m *mapper) ReadAs(text sources.Text) {
	for _, v := range m.values {
		v.readAs(text, m.warn)
	}
}

func (v *value) readAs(text sources.Text, warn func(string)) {
	if v.Type != "" && !v.IsConstant() {
		v.converter, v.untypable = shape.NewConverter(v.origin(), v.Type, v.Format, text, warn)
	}
}

// eval treats a field that the row lacks as null.
func (v *value) eval(s *scope) (result any, err error) {
	switch {
	case v.Field != "":
		result, _, err = v.fields[0].get(s)
	case v.Expr != "":
		result, err = v.compute(s)
	default:
		result = v.Constant
	}
	err = cmp.Or(err, v.untypable)
	if err == nil && v.converter != nil {
		result, err = v.converter.Convert(result)
	}
	if result == nil {
		result = v.Default
	}
	return result, err
}

func (v *value) compute(s *scope) (result any, err error) {
	err = v.broken
	for i := 0; i < len(v.fields) && err == nil; i++ {
		v.arguments[i], _, err = v.fields[i].get(s)
	}
	if err == nil {
		result, err = v.expression.Eval(v.arguments)
	}
	if err != nil {
		return nil, fmt.Errorf("in %.80q: %w", v.Expr, err)
	}
	return result, nil
}

// origin says where a value comes from, for messages.
func (v *value) origin() string {
	switch {
	case v.Field != "":
		return fmt.Sprintf("the field %q", v.Field)
	case v.Expr != "":
		return fmt.Sprintf("the expression %.80q", v.Expr)
	}
	return "a constant"
}

// name evaluates a label or a type. What is "label" or "type".
func (v *value) name(s *scope, what string, check func(string) error) (string, error) {
	text, ok := v.Constant.(string)
	if ok && v.IsConstant() {
		return text, nil
	}
	result, err := v.eval(s)
	if err != nil {
		return "", fmt.Errorf("%s: %w", what, err)
	}
	return v.asName(result, what, check)
}

func (v *value) asName(result any, what string, check func(string) error) (string, error) {
	text, ok := result.(string)
	if !ok {
		return "", fmt.Errorf("the %s, from %s, must be text, not %s", what, v.origin(), describe(result))
	}
	if v.IsConstant() {
		return text, nil // The parser has checked it.
	}
	if err := check(text); err != nil {
		return "", fmt.Errorf("the %s, from %s, can't be %.80q: %w", what, v.origin(), text, err)
	}
	return text, nil
}

func describe(result any) string {
	if result == nil {
		return "null"
	}
	return fmt.Sprintf("the %s %.80s", graph.KindOf(result), graph.AppendJSON(nil, result))
}
