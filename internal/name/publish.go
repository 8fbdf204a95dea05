package name

import (
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/name/words"
)

// namespace is the identifiers in use in one scope of C.
type namespace map[string]bool

// take returns name as an identifier that is not in use, with the suffix if it has to be.
func (s namespace) take(name, suffix string, outer namespace) string {
	id := cname.Identifier(name)
	if s[id] || outer[id] || ctype.IsPlaceholder(id) {
		id = cname.Identifier(name + "_" + suffix)
	}
	for s[id] || outer[id] {
		id += "_"
	}
	s[id] = true
	return id
}

// numberOf returns what follows the first underscore of a placeholder, such as the 18 of field_18.
func numberOf(placeholder string) string { return placeholder[strings.IndexByte(placeholder, '_')+1:] }

// publish puts the chosen names into the types, each valid C and unique in its scope.
func (n *namer) publish() {
	ordinary, tags, typedefs := namespace{}, namespace{}, namespace{}
	for _, t := range link.Reached(n.Types) {
		if t.Kind == ctype.Typedef {
			ordinary[t.Name], typedefs[t.Name] = true, true
		} else if t.Name != "" && (t.Kind != ctype.Enum || !t.Recovered) {
			tags[t.Name], tags[t.Suggested.Or("")] = true, true // that of an earlier result
		}
		if t.Kind == ctype.Enum && !t.Recovered {
			for _, e := range t.Enumerators {
				ordinary[e.Name] = true
			}
		}
	}
	for _, f := range slices.Concat(n.Types.Functions, n.Types.Imports) {
		ordinary[f.Name] = true
	}
	for _, g := range n.Types.Globals {
		ordinary[g.Name] = true
	}
	for _, f := range n.Types.Functions {
		if f.Suggested != nil {
			f.Suggested.Name = ordinary.take(f.Suggested.Name, strconv.FormatUint(f.Address, 16), nil)
		}
	}
	for _, g := range n.Types.Globals {
		n.publishNumbered(n.ofGlobal[g], g.Name, ordinary, nil)
	}
	n.publishRecords(tags)
	for _, t := range n.madeEnums {
		publishEnum(t, tags, ordinary, typedefs)
	}
	used := namespace{}
	for i, f := range n.Functions {
		if clear(used); f != nil {
			n.publishFunction(f, &n.procedures[i], used, typedefs)
		}
	}
}

func (n *namer) publishAs(id variableID, name string) {
	v := &n.variables[id]
	suggestion := v.chosen.Suggestion
	if suggestion.Name = name; v.chosen.isSpread {
		suggestion.Evidence += ", spread"
	}
	*v.suggested = &suggestion
}

// isNamed reports whether a variable has a suggestion to publish.
func (n *namer) isNamed(id variableID) bool {
	return n.variables[id].suggested != nil && n.variables[id].chosen != nil
}

// publishNumbered keeps the offset or address of the plain name, so that nobody takes the suggestion for the source's.
func (n *namer) publishNumbered(id variableID, plain string, used, outer namespace) {
	if !n.isNamed(id) {
		return
	}
	if name := n.variables[id].chosen.Name + "_" + numberOf(plain); !ctype.IsPlaceholder(name) {
		n.publishAs(id, used.take(name, "", outer))
	} else { // data_18 would read as a global at 0x18
		n.publishAs(id, used.take(n.variables[id].chosen.Name+"_0x"+numberOf(plain), "", outer))
	}
}

func (n *namer) publishFunction(f *ctype.Function, p *procedure, used, typedefs namespace) {
	for _, param := range f.Type.Params {
		used[param.Name] = true
	}
	for _, l := range f.Locals {
		used[l.Name] = true
	}
	// Where two parameters want one name, the better evidence has it.
	var named []variableID
	for id := p.parameters; id < p.parameters+p.count; id++ {
		if n.isNamed(id) {
			named = append(named, id)
		}
	}
	slices.SortStableFunc(named, func(a, b variableID) int { return n.variables[b].chosen.weight - n.variables[a].chosen.weight })
	for _, id := range named {
		index := int(id - p.parameters)
		if v := n.variables[id].chosen; v.Name != f.Type.Params[index].Name && (!used[v.Name] || !v.isSpread) {
			n.publishAs(id, used.take(v.Name, strconv.Itoa(index+1), typedefs))
		}
	}
	for i, l := range f.Locals {
		n.publishNumbered(p.locals+variableID(i), l.Name, used, typedefs)
	}
}

// publishRecords gives a name that several structs want to the most used. The others keep their numbers.
func (n *namer) publishRecords(tags namespace) {
	used, spread := namespace{}, map[string]int{}
	for _, r := range n.own {
		clear(used)
		clear(spread)
		for i, f := range r.Fields {
			if used[f.Name] = true; n.isNamed(r.fields + variableID(i)) {
				spread[n.variables[r.fields+variableID(i)].chosen.Name]++
			}
		}
		for i, f := range r.Fields {
			// A name that has spread to several fields is that of their kind, and does not tell them apart.
			if v := n.variables[r.fields+variableID(i)].chosen; v != nil && (!v.isSpread || spread[v.Name] <= 2) {
				n.publishNumbered(r.fields+variableID(i), f.Name, used, nil)
			}
		}
	}
	named := slices.DeleteFunc(slices.Clone(n.own), func(r *record) bool { return r.chosen == nil })
	slices.SortStableFunc(named, func(a, b *record) int { return b.pointers - a.pointers })
	for _, r := range named {
		r.Suggested = &r.chosen.Suggestion
		r.Suggested.Name = tags.take(r.chosen.Name, numberOf(r.Name), nil)
	}
}

// publishEnum names an enum and its enumerators. A string that is not yet a macro's name, such as
// "idle", gets the enum's name before it, since all enumerators share one scope.
func publishEnum(t *ctype.Type, tags, ordinary, typedefs namespace) {
	prefix := t.Name
	if t.Suggested.Name == "" {
		t.Suggested.Name = t.Name // it still says what the evidence was
	} else {
		t.Suggested.Name = tags.take(t.Suggested.Name, numberOf(t.Name), ordinary)
		prefix = t.Suggested.Name
	}
	if !cname.IsPlainEnum(t) {
		ordinary[prefix], typedefs[prefix] = true, true
	}
	arePrefixed := !slices.ContainsFunc(t.Enumerators, func(e ctype.Enumerator) bool { return !strings.Contains(e.Name, "_") })
	for i := range t.Enumerators {
		name := t.Enumerators[i].Name
		if !words.IsConstant(name) || !arePrefixed {
			name = words.Join(words.Split(name))
			name = strings.ToUpper(prefix + "_" + strings.TrimPrefix(name, prefix+"_"))
		}
		t.Enumerators[i].Name = ordinary.take(name, numberOf(t.Name), nil)
	}
}
