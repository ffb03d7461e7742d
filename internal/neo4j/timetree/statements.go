package timetree

// Each statement starts from ids and only expands, so that its cost does not grow with the tree.
const (
	lockRoot = `MATCH (root:TimeTreeRoot) WITH root ORDER BY id(root) LIMIT 1
SET root._lock = true REMOVE root._lock RETURN id(root)`

	createRoot = `MERGE (:TimeTreeRoot {name: 'default'})`

	// readLinks gives each node's links, as [relationship, target].
	readLinks = `UNWIND $in AS id MATCH (n) WHERE id(n) = id
RETURN id, [(n)-[link:AT_TIME]->(t) | [id(link), id(t)]]`

	readChildren = `UNWIND $in AS id MATCH (parent) WHERE id(parent) = id
UNWIND [(parent)-[:CHILD]->(child) | child] AS child
WITH id, child WHERE child.value = toIntegerOrNull(child.value)
RETURN id, toInteger(child.value), id(child)`

	// createChildren takes [parent, value], and a label for %s.
	createChildren = `UNWIND $in AS pair MATCH (parent) WHERE id(parent) = pair[0]
CREATE (parent)-[:CHILD]->(child:%s {value: pair[1]})
RETURN pair[0], pair[1], id(child)`

	createLinks = `UNWIND $in AS pair MATCH (n) WHERE id(n) = pair[0] MATCH (t) WHERE id(t) = pair[1]
CREATE (n)-[:AT_TIME]->(t)`

	// deleteLinks takes [node, relationship].
	deleteLinks = `UNWIND $in AS pair MATCH (n) WHERE id(n) = pair[0]
FOREACH (link IN [(n)-[r:AT_TIME]->() WHERE id(r) = pair[1] | r] | DELETE link)`

	// readAncestors gives the farthest first.
	readAncestors = `UNWIND $in AS id MATCH (t) WHERE id(t) = id
RETURN id, COLLECT { MATCH path = (t)<-[:CHILD*..7]-(above) RETURN id(above) ORDER BY length(path) DESC }`

	// isEmpty spares a node that anything outside the tree is related to.
	isEmpty = `COUNT { (t)-[:CHILD]->() } = 0 AND COUNT { (t)--() } = COUNT { (t)-[:CHILD|FIRST|LAST|NEXT]-() }`

	findEmpty = `MATCH (root) WHERE id(root) = $in MATCH (root)-[:CHILD*..7]->(t) WHERE ` + isEmpty + ` RETURN id(t)`

	// deleteEmpty gives, for each node that it deleted, the [node, parent] that came before it.
	deleteEmpty = `UNWIND $in AS id MATCH (t) WHERE id(t) = id AND ` + isEmpty + `
WITH collect(t) AS empty, collect([id, [(t)<-[:NEXT]-(before)<-[:CHILD]-(parent) | [id(before), id(parent)]]]) AS facts
FOREACH (t IN empty | DETACH DELETE t)
WITH facts UNWIND facts AS fact RETURN fact[0], fact[1]`

	// readFamilies gives a parent's children in order, its FIRST and LAST, and the nearest nodes of the children's level
	// before and after them. Those may be far, since a parent has no children where events have a lower resolution.
	readFamilies = `UNWIND $in AS id MATCH (parent) WHERE id(parent) = id
RETURN id,
  COLLECT { MATCH (parent)-[:CHILD]->(child) RETURN id(child) ORDER BY child.value },
  [(parent)-[:FIRST]->(child) | id(child)],
  [(parent)-[:LAST]->(child) | id(child)],
  COLLECT { MATCH (parent) (()<-[:NEXT]-(bare) WHERE COUNT { (bare)-[:CHILD]->() } = 0)* (edge)
    UNWIND [(edge)<-[:NEXT]-()-[:CHILD]->(child) | child] AS child RETURN id(child) ORDER BY child.value DESC LIMIT 1 },
  COLLECT { MATCH (parent) (()-[:NEXT]->(bare) WHERE COUNT { (bare)-[:CHILD]->() } = 0)* (edge)
    UNWIND [(edge)-[:NEXT]->()-[:CHILD]->(child) | child] AS child RETURN id(child) ORDER BY child.value LIMIT 1 }`

	// repoint takes [from, to], and a type for %s. It replaces from's relationship of that type.
	repoint = `UNWIND $in AS pair MATCH (a) WHERE id(a) = pair[0] MATCH (b) WHERE id(b) = pair[1]
FOREACH (old IN [(a)-[r:%[1]s]->() | r] | DELETE old)
CREATE (a)-[:%[1]s]->(b)`
)
