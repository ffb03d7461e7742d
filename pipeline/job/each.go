package job

import "go.yaml.in/yaml/v3"

// eachExpr is the long form of each.
type eachExpr struct {
	Expr Expr `yaml:"expr,required" help:"an expression over the row's fields"`
}

// computedEach reads each: {expr: ...}.
func (d *decoder) computedEach(n *yaml.Node, m *Mapping) {
	var each eachExpr
	d.object(n, &each, "each")
	m.Each, m.EachIsExpr = string(each.Expr), true
}

func (m *Mapping) mapping() *Mapping { return m }
