package statement

import (
	"reflect"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j/db"
)

// inputsOf returns the inputs of a step in a plan.
//
// Version 5.28 of the driver gives the last child in the place of each, since all point to one loop variable. That
// hides the whole left side of a plan, so this reads the tree that the driver's plan wraps.
func inputsOf(step neo4j.Plan) []neo4j.Plan {
	wrapper := reflect.Indirect(reflect.ValueOf(step))
	if wrapper.Kind() != reflect.Struct || wrapper.NumField() != 1 || wrapper.Field(0).Type() != reflect.TypeFor[*db.Plan]() {
		return step.Children()
	}
	return planStep{(*db.Plan)(wrapper.Field(0).UnsafePointer())}.Children()
}

type planStep struct{ step *db.Plan }

func (p planStep) Operator() string          { return p.step.Operator }
func (p planStep) Arguments() map[string]any { return p.step.Arguments }
func (p planStep) Identifiers() []string     { return p.step.Identifiers }

func (p planStep) Children() (children []neo4j.Plan) {
	for i := range p.step.Children {
		children = append(children, planStep{&p.step.Children[i]})
	}
	return children
}
