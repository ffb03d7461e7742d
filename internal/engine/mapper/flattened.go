package mapper

import "slices"

// Flattened remembers which properties each map has given, so that a null in the map's place can remove them.
type Flattened struct {
	names   map[string][]string
	known   map[[2]string]bool
	forgone bool
}

// mostFlattened keeps maps with ever new field names from filling the memory.
const mostFlattened = 10000

// Names returns the properties, sorted, by the name of the map.
func (f *Flattened) Names() map[string][]string { return f.names }

// Forgo has it remember nothing.
func (f *Flattened) Forgo() { f.forgone = true }

// Recall adds what [Flattened.Names] has returned.
func (f *Flattened) Recall(names map[string][]string) {
	for parent, properties := range names {
		for _, property := range properties {
			f.add(parent, property)
		}
	}
}

func (f *Flattened) add(parent, property string) {
	if f.known[[2]string{parent, property}] || f.isFull() {
		return
	}
	if f.names == nil {
		f.names = map[string][]string{}
		f.known = map[[2]string]bool{}
	}
	f.known[[2]string{parent, property}] = true
	at, _ := slices.BinarySearch(f.names[parent], property)
	f.names[parent] = slices.Insert(f.names[parent], at, property)
}

func (f *Flattened) isFull() bool { return len(f.known) >= mostFlattened }

// learn records the fields of a map, and of the maps in it. Those that are maps lead on to their own fields.
func (f *Flattened) learn(name string, value any) {
	if f.forgone {
		return
	}
	fields, _ := value.(map[string]any)
	for field, inner := range fields {
		property := name + "_" + field
		f.add(name, property)
		f.learn(property, inner)
	}
}

// Flattened returns the mapper's memory of maps.
func (m *mapper) Flattened() *Flattened { return &m.flattened }

// removeFlattened adds a null for each property that a map has given in the place of a null from start on.
func (m *mapper) removeFlattened(start int, key []Property) {
	if m.flattened.names == nil {
		return
	}
	if m.flattened.isFull() && !m.warnedOfFlattened {
		m.warnedOfFlattened = true
		m.warn("the maps in the data have too many field names to remember, so a null in a map's place may not remove all its properties")
	}
	for i := start; i < len(m.arena); i++ {
		if m.arena[i].Value != nil {
			continue
		}
		for _, name := range m.flattened.names[m.arena[i].Name] {
			isNamed := func(p Property) bool { return p.Name == name }
			if !slices.ContainsFunc(m.arena[start:], isNamed) && !slices.ContainsFunc(key, isNamed) {
				m.arena = append(m.arena, Property{Name: name})
			}
		}
	}
}
