package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

// surface lists the exported names of one file, with their types.
type surface struct {
	t      *testing.T
	folder string
	// internal has the names under which the file imports packages that users can't.
	internal []string
	lines    []string
}

func (s *surface) add(what string, of ast.Expr) {
	if of == nil {
		s.lines = append(s.lines, s.folder+": "+what)
		return
	}
	ast.Inspect(of, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncType:
			n.Params, n.Results = unnamed(n.Params), unnamed(n.Results)
		case *ast.SelectorExpr:
			if slices.Contains(s.internal, types.ExprString(n.X)) {
				s.t.Errorf("%s: %s shows the internal type %s", s.folder, what, types.ExprString(n))
			}
		}
		return true
	})
	s.add(what+" "+types.ExprString(of), nil)
}

// unnamed leaves out the names of parameters, which are no promise.
func unnamed(list *ast.FieldList) *ast.FieldList {
	if list == nil {
		return nil
	}
	bare := &ast.FieldList{}
	for _, field := range list.List {
		for range max(len(field.Names), 1) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return bare
}

func (s *surface) addFunction(function *ast.FuncDecl) {
	name := function.Name.Name
	if function.Recv != nil {
		receiver := types.ExprString(function.Recv.List[0].Type)
		if !token.IsExported(strings.TrimPrefix(receiver, "*")) {
			return
		}
		name = fmt.Sprintf("(%s).%s", receiver, name)
	}
	if function.Name.IsExported() {
		s.add(name, function.Type)
	}
}

// addType gives each field of a struct a line, since more may come. An interface can't gain a method.
func (s *surface) addType(spec *ast.TypeSpec) {
	name := spec.Name.Name
	fields, isStruct := spec.Type.(*ast.StructType)
	if !isStruct {
		s.add("type "+name, spec.Type)
		return
	}
	s.add("type "+name+" struct", nil)
	for _, field := range fields.Fields.List {
		if field.Names == nil && token.IsExported(strings.TrimLeft(path.Ext("."+types.ExprString(field.Type)), ".*")) {
			s.add(name+" embeds", field.Type)
		}
		for _, id := range field.Names {
			if id.IsExported() {
				s.add(name+"."+id.Name, field.Type)
			}
		}
	}
}

func (s *surface) visit(node ast.Node) (deeper bool) {
	switch n := node.(type) {
	case *ast.ImportSpec:
		if imported := strings.Trim(n.Path.Value, `"`); strings.Contains(imported, "/internal/") {
			s.internal = append(s.internal, path.Base(imported), n.Name.String())
		}
	case *ast.FuncDecl:
		s.addFunction(n)
	case *ast.TypeSpec:
		if n.Name.IsExported() {
			s.addType(n)
		}
	case *ast.ValueSpec:
		for _, id := range n.Names {
			if id.IsExported() {
				s.add("value "+id.Name, n.Type)
			}
		}
	default:
		return true
	}
	return false
}

func TestReleasedGoNamesStay(t *testing.T) {
	root := testfiles.Root(t)
	var offered []string
	err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == "internal" {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err == nil && file.Name.Name != "main" {
			s := &surface{t: t, folder: path.Dir(strings.TrimPrefix(name, root+"/"))}
			ast.Inspect(file, s.visit)
			offered = append(offered, s.lines...)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	testfiles.KeepsPromises(t, "go-names.txt", offered, *update)
}
