package policy

import (
	"slices"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Fields runs after every pass. It is what carries a type from one function's p->next to another's.
var Fields = &Policy{
	Name: "fields",
	Doc:  "The values of a field have one type, unless they are of several classes or point to layouts that disagree.",
}

// patience is how many rounds a layout may wait for the layouts that point to it.
const patience = 6

// settleFields joins the values of each field. A layout that may itself be merged by a field that
// points to it goes after that field, so that it has more views by then.
func (r *run) settleFields() {
	r.within(Fields, func() {
		for round := 1; r.Err() == nil; round++ {
			batch := r.TakeUnsettled()
			if len(batch) == 0 {
				return
			}
			waiting := map[graph.LayoutID]bool{}
			if round%patience != 0 {
				for _, id := range graph.Collect(r.Graph, len(batch), func(list []graph.LayoutID, i int) []graph.LayoutID {
					return r.appendWaiting(list, batch[i])
				}) {
					waiting[id] = true
				}
			}
			sortDescending(r, batch, func(id graph.LayoutID) int { return len(r.Layout(id).Fields) })
			for _, id := range batch {
				switch r.Settled(id); {
				case !r.IsRepresentative(id):
				case waiting[id]:
					r.MarkUnsettled(id)
				default:
					r.settleLayout(id)
				}
			}
		}
	})
}

// appendWaiting lists the smaller unsettled layouts that the fields of a layout may merge.
func (r *run) appendWaiting(list []graph.LayoutID, id graph.LayoutID) []graph.LayoutID {
	fields := r.Layout(id).Fields
	for i := range fields {
		if !fields[i].Unsettled {
			continue
		}
		for _, v := range fields[i].Values {
			if to := r.LayoutOf(v); to != id && r.IsUnsettled(to) && len(r.Layout(to).Fields) <= len(fields) {
				list = append(list, to)
			}
		}
	}
	return list
}

func (r *run) settleLayout(id graph.LayoutID) {
	for i := 0; r.IsRepresentative(id) && i < len(r.Layout(id).Fields); i++ {
		f := &r.Layout(id).Fields[i]
		if !f.Unsettled {
			continue
		}
		r.places = r.PlacesOf(f, r.places)
		f.Values, f.Unsettled = nil, false
		was := *f
		apart, polymorphic := r.settleField(&was, r.places)

		// Joining may have moved the field, and even given it new values.
		l := r.Layout(id)
		j, found := l.Search(&was)
		if !found {
			continue
		}
		f = &l.Fields[j]
		if r.Find(f.Place) == r.Find(was.Place) {
			f.Place, apart = apart[0], apart[1:]
		}
		f.Values, f.Polymorphic = append(f.Values, apart...), polymorphic
		if class := r.Place(f.Place).FirmClass(); class != graph.NoTrait && f.Classes() == 0 {
			f.Tally[class] = 1
		}
	}
}

// maxApart is how many values of other types a field remembers.
const maxApart = 24

// Shares of the views of a field's pointers that agree, in percent. Every cast of its value is a stray view.
const (
	fieldAgreement = 72 // makes pointers to scalars one type
	leastAgreement = 50 // makes it worth asking whether pointers to structs are
)

// settleField joins what it can of the places of a field. It returns those that stay apart, the
// best supported first.
func (r *run) settleField(f *graph.Field, places []graph.PlaceID) (apart []graph.PlaceID, polymorphic bool) {
	if len(places) == 1 {
		return places, f.Polymorphic
	}
	groups, main := r.groupByClass(f, places)
	for i := range graph.NumClasses {
		class := (main + i) % graph.NumClasses
		switch group := groups[class]; {
		case len(group) == 0:
		case class == graph.Pointer:
			group, polymorphic = r.settlePointers(f, r.upcast(group))
			apart = append(apart, group...)
		default:
			apart = append(apart, r.joinToFirst(group, false)...)
		}
	}
	unknown := groups[graph.NumClasses]
	return append(apart, unknown[:min(len(unknown), maxApart)]...), polymorphic
}

// groupByClass sorts the places of a field by class, with those of no known class last. Unless the
// field is a union, those go with its main class.
func (r *run) groupByClass(f *graph.Field, places []graph.PlaceID) (groups [graph.NumClasses + 1][]graph.PlaceID, main graph.Trait) {
	for _, id := range places {
		class := min(r.Place(id).FirmClass(), graph.NumClasses)
		if !r.Target(id).IsEmpty() {
			class = graph.Pointer
		}
		groups[class] = append(groups[class], id)
	}
	for _, class := range [...]graph.Trait{graph.Integer, graph.Float} {
		if len(groups[class]) > 0 && (len(groups[main]) == 0 || f.Tally[class] > f.Tally[main]) {
			main = class
		}
	}
	if !f.Mixed() {
		groups[main], groups[graph.NumClasses] = append(groups[main], groups[graph.NumClasses]...), nil
	}
	return groups, main
}

// joinToFirst joins places with the first of them, and returns that one and those that it refuses.
func (r *run) joinToFirst(places []graph.PlaceID, isSure bool) []graph.PlaceID {
	apart := places[:1]
	for _, id := range places[1:] {
		if !r.joinBy(link{Link: graph.Link{A: apart[0], B: id}, isSure: isSure}) && len(apart) < maxApart {
			apart = append(apart, id)
		}
	}
	return apart
}

func (r *run) settlePointers(f *graph.Field, pointers []graph.PlaceID) (apart []graph.PlaceID, polymorphic bool) {
	layouts, _ := r.Targets(pointers)
	seed, share := r.Consensus(layouts)
	polymorphic = share < fieldAgreement
	// What a link points to is a link too, even if it is only the head of a list.
	const linkFields = 2
	isOwner := func(id graph.LayoutID) bool { return r.hasField(id, f) }
	isLink := share == graph.Unanimous && slices.ContainsFunc(layouts[:min(len(layouts), maxCompared)], isOwner)
	if isAnyStruct := len(layouts) > 0 && !r.Layout(layouts[0]).IsPlain(); isAnyStruct && share >= leastAgreement && len(pointers) > 1 {
		// The pointers in a union with numbers are as likely to be of several types.
		source := inField + guess.Flags(f.Mixed() || f.Polymorphic)
		polymorphic = !isLink && !r.haveOneType(r.valuesAreOne, f.Place, pointers, layouts, group{source: source, agreement: share})
	}
	if polymorphic {
		r.mergePlainlyAlike(layouts)
		r.mergeFirstField(layouts)
	}
	slices.Sort(pointers)
	sortDescending(r, pointers, r.knownFields)
	if polymorphic {
		return pointers[:min(len(pointers), maxApart)], true
	}
	if i := slices.IndexFunc(pointers, func(id graph.PlaceID) bool { return r.LayoutOf(id) == seed }); seed != 0 && i > 0 {
		pointers[0], pointers[i] = pointers[i], pointers[0]
	}
	return r.joinToFirst(pointers, isLink && len(r.Layout(seed).Fields) <= linkFields), false
}

// hasField reports whether a field is one of a layout's own.
func (r *run) hasField(id graph.LayoutID, f *graph.Field) bool {
	i, found := r.Layout(id).Search(f)
	return found && r.Find(r.Layout(id).Fields[i].Place) == r.Find(f.Place)
}

// mergePlainlyAlike merges those of the layouts behind a void * that have many fields in common
// with one of the largest.
func (r *run) mergePlainlyAlike(layouts []graph.LayoutID) {
	const leastCommon, largest, commonPerUnmatched = 3, 4, 3
	for i, a := range layouts {
		if len(r.Layout(a).Fields) < leastCommon {
			continue
		}
		for _, b := range layouts[:min(i, largest)] {
			k := r.Compare(a, b, 0)
			alike := k.Firm >= max(leastCommon, commonPerUnmatched*k.Unmatched)
			if alike && k.Conflicts == 0 && !k.TooLarge && r.unite(a, b) {
				break
			}
		}
	}
}

// mergeFirstField gives the only struct among some layouts the first field that it lacks, where a
// lone pointer is read through another load of the same member.
//
//	show(v->pair->head); show(v->pair->tail);
func (r *run) mergeFirstField(layouts []graph.LayoutID) {
	isStruct := func(id graph.LayoutID) bool { return !r.Layout(id).IsPlain() }
	isPointer := func(id graph.LayoutID) bool {
		l := r.Layout(id)
		return l.IsPlain() && !l.IsArray && len(l.Fields) == 1 && l.Fields[0].Size == r.Word && l.Views == 0
	}
	i, j := slices.IndexFunc(layouts, isStruct), slices.IndexFunc(layouts, isPointer)
	if i >= 0 && j >= 0 && !slices.ContainsFunc(layouts[i+1:], isStruct) && len(r.Layout(layouts[i]).Between(0, r.Word)) == 0 {
		r.unite(layouts[i], layouts[j])
	}
}
