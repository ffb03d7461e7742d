package expression

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/conf"
)

// No identifier can hold a space, so a field may have the name of a function.
const (
	fieldPrefix    = "field "
	functionPrefix = "function "
)

type visitor func(node *ast.Node)

func (v visitor) Visit(node *ast.Node) { v(node) }

// rewriter replaces operators and functions by our own, and paths such as address.street by one variable.
type rewriter struct {
	config *conf.Config
	// notFields are the identifiers that are called, made our own calls, and locals the names that let declares.
	notFields map[ast.Node]bool
	made      map[ast.Node]bool
	locals    map[string]bool
	err       error
}

// rewrite changes a tree in place, and returns the paths of the fields that it reads.
func rewrite(root *ast.Node, config *conf.Config) (fields []string, err error) {
	r := &rewriter{config: config, notFields: map[ast.Node]bool{}, made: map[ast.Node]bool{}, locals: map[string]bool{"$env": true}}
	ast.Walk(root, visitor(func(node *ast.Node) {
		switch n := (*node).(type) {
		case *ast.CallNode:
			r.notFields[n.Callee] = true
		case *ast.VariableDeclaratorNode:
			r.locals[n.Name] = true
		}
	}))
	ast.Walk(root, visitor(func(node *ast.Node) {
		replacement := r.replace(*node)
		if replacement != nil {
			ast.Patch(node, replacement)
		}
	}))
	ast.Walk(root, visitor(func(node *ast.Node) {
		path, ok := pathOf(*node)
		if ok && !slices.Contains(fields, path) {
			fields = append(fields, path)
		} else if isEnv(*node) {
			r.err = errors.New(`$env needs the name of a field, as in $env["first name"]`)
		}
	}))
	return fields, r.err
}

func pathOf(node ast.Node) (string, bool) {
	identifier, ok := node.(*ast.IdentifierNode)
	if ok {
		return strings.CutPrefix(identifier.Value, fieldPrefix)
	}
	return "", false
}

func isEnv(node ast.Node) bool {
	identifier, ok := node.(*ast.IdentifierNode)
	return ok && identifier.Value == "$env"
}

// replace returns what stands for a node whose children are done, or nil to keep it.
func (r *rewriter) replace(node ast.Node) ast.Node {
	if r.made[node] {
		return nil // The middle of a < b < c is visited twice.
	}
	switch n := node.(type) {
	case *ast.IdentifierNode:
		if n.Value == "null" {
			return &ast.NilNode{}
		} else if !r.notFields[n] && !r.locals[n.Value] && !strings.Contains(n.Value, " ") {
			return &ast.IdentifierNode{Value: fieldPrefix + n.Value}
		}
	case *ast.MemberNode:
		name, named := n.Property.(*ast.StringNode)
		path, isField := pathOf(n.Node)
		if named && isField {
			return &ast.IdentifierNode{Value: fieldPrefix + path + "." + name.Value}
		} else if named && isEnv(n.Node) {
			return &ast.IdentifierNode{Value: fieldPrefix + name.Value}
		}
		return r.call("index", unlessNull(index), n.Node, n.Property)
	case *ast.SliceNode:
		from, to := cmp.Or[ast.Node](n.From, &ast.IntegerNode{}), cmp.Or[ast.Node](n.To, &ast.IntegerNode{Value: math.MaxInt})
		return r.call("slice", unlessNull(slice), n.Node, from, to)
	case *ast.UnaryNode:
		if n.Operator == "-" {
			return r.call("negate", negate, n.Node)
		} else if n.Operator != "+" {
			n.Node = r.condition(n.Node)
		}
	case *ast.BinaryNode:
		operator, ok := operators[n.Operator]
		if ok {
			return r.call(n.Operator, func(args ...any) (any, error) { return operator(args[0], args[1]) }, n.Left, n.Right)
		} else if slices.Contains([]string{"and", "&&", "or", "||"}, n.Operator) {
			n.Left, n.Right = r.condition(n.Left), r.condition(n.Right)
		}
	case *ast.ConditionalNode:
		n.Cond = r.condition(n.Cond)
	case *ast.BuiltinNode:
		return r.function(n.Name, n.Arguments)
	case *ast.CallNode:
		callee, ok := n.Callee.(*ast.IdentifierNode)
		if ok && r.notFields[callee] {
			return r.function(callee.Value, n.Arguments)
		}
		r.err = errors.New("values have no methods; use a function, as in upper(name) or year(born)")
	}
	return nil
}

func (r *rewriter) condition(node ast.Node) ast.Node {
	return r.call("condition", func(args ...any) (any, error) { return Holds(args[0]) }, node)
}

// function returns a call that gives null if its first argument is null, or nil to keep expr-lang's own.
func (r *rewriter) function(name string, args []ast.Node) ast.Node {
	if name == "sum" && len(args) == 2 {
		args = []ast.Node{&ast.BuiltinNode{Name: "map", Arguments: []ast.Node{r.list(args[0]), args[1]}}}
	}
	own, isOwn := functions[name]
	place, isBuiltin := builtin.Index[name]
	spelling, isCypher := cypherFunction(name)
	switch {
	case name == "now" || name == "timezone":
		r.err = fmt.Errorf("there is no %s(): a row must give the same result in every run; pass a time in with ${NAME}", name)
	case isOwn && len(args) != own.arity:
		r.err = fmt.Errorf("%s takes %d argument(s), not %d", name, own.arity, len(args))
	case isOwn:
		return r.call(name, unlessNull(own.call), args...)
	case !isBuiltin && isCypher:
		r.err = fmt.Errorf("%s is a function of Cypher; here, write %s", name, spelling)
	case !isBuiltin:
		r.err = fmt.Errorf("unknown function %s; %s", name, functionCure(name))
	case builtin.Builtins[place].Predicate && len(args) > 0:
		args[0] = r.list(args[0])
	case len(args) == 0:
		r.err = fmt.Errorf("%s needs an argument", name)
	default:
		return r.call(name, unlessNull(callable(builtin.Builtins[place])), args...)
	}
	return nil
}

// list makes null an empty list.
func (r *rewriter) list(node ast.Node) ast.Node {
	return r.call("list", func(args ...any) (any, error) {
		if args[0] == nil {
			return []any{}, nil
		}
		return args[0], nil
	}, node)
}

func (r *rewriter) call(name string, function func(...any) (any, error), args ...ast.Node) ast.Node {
	expr.Function(functionPrefix+name, function)(r.config)
	call := &ast.CallNode{Callee: &ast.IdentifierNode{Value: functionPrefix + name}, Arguments: args}
	r.made[call] = true
	return call
}

func unlessNull(function func(...any) (any, error)) func(...any) (any, error) {
	return func(args ...any) (any, error) {
		if args[0] == nil {
			return nil, nil
		}
		return function(args...)
	}
}

// callable hides the three ways in which expr-lang declares a function, and explains its panics.
func callable(f *builtin.Function) func(...any) (any, error) {
	return func(args ...any) (result any, err error) {
		defer func() {
			if recover() != nil {
				err = fmt.Errorf("%s can't take %s", f.Name, describe(args...))
			}
		}()
		switch {
		case f.Fast != nil && len(args) != 1:
			return nil, fmt.Errorf("%s takes 1 argument, not %d", f.Name, len(args))
		case f.Fast != nil:
			return f.Fast(args[0]), nil
		case f.Safe != nil:
			result, _, err = f.Safe(memoryBudget, args...)
			return result, err
		}
		return f.Func(args...)
	}
}
