package timetree

import (
	"context"
	"fmt"
	"slices"
)

// link gives each node a link to the end of its wanted path, or none for a nil path.
func (e *edit) link(ctx context.Context, wanted map[int64][]int64) {
	nodes := each(ctx, e, readLinks, sorted(wanted))
	paths := map[int64][]int64{}
	for _, node := range nodes {
		id := node[0].(int64)
		if wanted[id] != nil {
			paths[id] = wanted[id]
		}
	}
	targets := e.grow(ctx, paths)

	var missing [][]int64
	stale := map[int64][][]int64{} // [node, link], by the link's target
	for _, node := range nodes {
		id := node[0].(int64)
		target, needsLink := targets[id]
		for _, link := range node[1].([]any) {
			pair := ids(link)
			if needsLink && pair[1] == target {
				needsLink = false
			} else {
				stale[pair[1]] = append(stale[pair[1]], []int64{id, pair[0]})
			}
		}
		if needsLink {
			missing = append(missing, []int64{id, target})
		}
	}
	each(ctx, e, createLinks, missing)

	left := e.ancestors(ctx, sorted(stale))
	var links [][]int64
	for _, target := range sorted(left) {
		links = append(links, stale[target]...)
	}
	each(ctx, e, deleteLinks, links)
	e.prune(ctx, left)
}

// grow makes the paths, which are equally long, and returns the node at the end of each.
func (e *edit) grow(ctx context.Context, paths map[int64][]int64) (ends map[int64]int64) {
	type place struct{ parent, value int64 }
	ends = make(map[int64]int64, len(paths))
	order, depth := sorted(paths), 0
	for _, event := range order {
		ends[event], depth = e.root, len(paths[event])
	}
	for level := range depth {
		children := map[place]int64{}
		record := func(row []any) int64 {
			children[place{row[0].(int64), row[1].(int64)}] = row[2].(int64)
			return row[2].(int64)
		}
		old := map[int64]bool{}
		for _, parent := range ends {
			if !e.created[parent] {
				old[parent] = true
			}
		}
		for _, row := range each(ctx, e, readChildren, sorted(old)) {
			record(row)
		}

		var missing [][]int64
		for _, event := range order {
			at := place{ends[event], paths[event][level]}
			_, known := children[at]
			if !known {
				children[at], missing = 0, append(missing, []int64{at.parent, at.value})
				e.dirty[level][at.parent] = true
			}
		}
		slices.SortFunc(missing, slices.Compare)
		for _, row := range each(ctx, e, fmt.Sprintf(createChildren, levelLabels[level+1]), missing) {
			e.created[record(row)] = true
		}
		for _, event := range order {
			ends[event] = children[place{ends[event], paths[event][level]}]
		}
	}
	return ends
}

// ancestors returns the ancestors of nodes, from the root down. It leaves out nodes that are not in the tree.
func (e *edit) ancestors(ctx context.Context, nodes []int64) map[int64][]int64 {
	found := map[int64][]int64{}
	for _, row := range each(ctx, e, readAncestors, nodes) {
		above := ids(row[1])
		if len(above) > 0 && len(above) <= deepest && above[0] == e.root {
			found[row[0].(int64)] = above
		}
	}
	return found
}

// prune deletes those of the nodes that are empty, and then the ancestors that this empties.
func (e *edit) prune(ctx context.Context, ancestors map[int64][]int64) {
	for level := deepest; level > 0; level-- {
		nodes := slices.DeleteFunc(sorted(ancestors), func(node int64) bool { return len(ancestors[node]) != level })
		for _, row := range each(ctx, e, deleteEmpty, nodes) {
			above := ancestors[row[0].(int64)]
			parent := above[level-1]
			ancestors[parent], e.dirty[level-1][parent] = above[:level-1], true
			for _, before := range row[1].([]any) {
				pair := ids(before)
				e.bereft[pair[0]], e.dirty[level-1][pair[1]] = true, true
			}
		}
	}
}

// mend sets FIRST, LAST and NEXT below the dirty nodes. It works from the top, since it finds cousins through NEXT.
func (e *edit) mend(ctx context.Context) {
	var firsts, lasts [][]int64
	for _, parents := range e.dirty {
		next := map[int64]int64{}
		for _, row := range each(ctx, e, readFamilies, sorted(parents)) {
			parent, children := row[0].(int64), ids(row[1])
			if len(children) == 0 {
				continue
			}
			first := children[:1]
			if !slices.Equal(ids(row[2]), first) {
				firsts = append(firsts, []int64{parent, first[0]})
			}
			last := children[len(children)-1:]
			if !slices.Equal(ids(row[3]), last) {
				lasts = append(lasts, []int64{parent, last[0]})
			}
			line := slices.Concat(ids(row[4]), children, ids(row[5]))
			for i, after := range line[1:] {
				before := line[i]
				if e.created[before] || e.created[after] || e.bereft[before] {
					next[before] = after
				}
			}
		}
		var pairs [][]int64
		for _, before := range sorted(next) {
			pairs = append(pairs, []int64{before, next[before]})
		}
		each(ctx, e, fmt.Sprintf(repoint, "NEXT"), pairs)
	}
	each(ctx, e, fmt.Sprintf(repoint, "FIRST"), firsts)
	each(ctx, e, fmt.Sprintf(repoint, "LAST"), lasts)
}
