// Package expression evaluates the expressions of jobs. The syntax is expr-lang's. Operators and conversions are
// replaced by ones that work on graph values, pass nulls on, and fail where expr-lang would overflow or guess.
// A result depends on the fields alone: not on the clock, the machine's zone or the order of a map.
package expression

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/checker"
	"github.com/expr-lang/expr/compiler"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"

	"github.com/graphferry/graphferry/graph"
)

// memoryBudget bounds what an expression builds, in items and bytes. expr-lang's own would refuse a text of 1 MB.
const memoryBudget = 32 << 20

// Expression is a compiled expression. It is for one goroutine at a time.
type Expression struct {
	// Fields are the paths of the fields that it reads.
	Fields []string

	program *vm.Program
	machine vm.VM
	names   []string
	env     map[string]any
}

// Compile compiles an expression.
func Compile(text string) (*Expression, error) {
	e, err := compile(text)
	if err != nil {
		return nil, withCypherHint(err, text)
	}
	return e, nil
}

func compile(text string) (*Expression, error) {
	config := conf.CreateNew()
	expr.AllowUndefinedVariables()(config)
	expr.Optimize(false)(config) // Folding constants would overflow in silence.
	tree, err := parser.ParseWithConfig(text, config)
	if err != nil {
		return nil, plain(err, true)
	}
	fields, err := rewrite(&tree.Node, config)
	if err != nil {
		return nil, err
	}
	if _, err := checker.Check(tree, config); err != nil {
		return nil, plain(err, true)
	}
	e := &Expression{Fields: fields, env: map[string]any{}, machine: vm.VM{MemoryBudget: memoryBudget}}
	for _, field := range fields {
		e.names = append(e.names, fieldPrefix+field)
	}
	e.program, err = compiler.Compile(tree, config)
	if err != nil {
		return nil, plain(err, true)
	}
	return e, nil
}

// Eval evaluates the expression, given the value of each of its Fields.
func (e *Expression) Eval(values []any) (any, error) {
	for i, name := range e.names {
		e.env[name] = values[i]
	}
	result, err := e.machine.Run(e.program, e.env)
	if err != nil {
		return nil, plain(err, false)
	}
	return graphValue(result)
}

// plain takes the drawing of the source out of an error.
func plain(err error, withColumn bool) error {
	located, ok := errors.AsType[*file.Error](err)
	if !ok {
		return err
	}
	if withColumn {
		return fmt.Errorf("%s, at character %d", located.Message, located.From+1)
	}
	return errors.New(located.Message)
}

// graphValue converts what expr-lang computes, such as an int or a []string. It changes nothing in place.
func graphValue(result any) (any, error) {
	kind := graph.KindOf(result)
	if kind != graph.KindInvalid && kind != graph.KindList && kind != graph.KindMap {
		return result, nil
	}
	var err error
	value := reflect.ValueOf(result)
	switch {
	case value.CanInt():
		return value.Int(), nil
	case value.Kind() == reflect.Uint8:
		return int64(value.Uint()), nil
	case value.Kind() == reflect.Slice, value.Kind() == reflect.Array:
		list := slices.Grow([]any{}, value.Len())[:value.Len()]
		for i := 0; i < len(list) && err == nil; i++ {
			list[i], err = graphValue(value.Index(i).Interface())
		}
		return list, err
	case value.Kind() == reflect.Map:
		fields := make(map[string]any, value.Len())
		for name, field := range value.Seq2() {
			fields[fmt.Sprint(name.Interface())], err = graphValue(field.Interface())
			if err != nil {
				return nil, err
			}
		}
		return fields, nil
	}
	return nil, fmt.Errorf("a Go %T is not a value", result)
}
