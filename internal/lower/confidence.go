package lower

import (
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// outcome is a finished type, as evidence on whether it is right.
type outcome struct {
	*ctype.Type
	*habits
	place    *graph.Place
	bound    *graph.Meaning // the upper one of a formal
	pointee  *graph.Layout
	role     int
	margin   guess.Odds // of the closest guess behind it
	formal   graph.Formal
	view     graph.View // of a formal
	field    *member
	use      resultUse
	formals  uint16 // that point to the same layout
	doubtful int    // the level of the share of its struct's members that are doubtful
	word     int32
}

// The roles of an outcome.
const (
	ofParameter = iota
	ofResult
	ofField
	ofGlobal
	ofUnreadParameter
)

// kindOf sorts types by how hard they are to get right.
func kindOf(t *ctype.Type) int {
	u := t.Underlying()
	if u.Kind != ctype.Pointer {
		kinds := []ctype.Kind{ctype.Void, ctype.Bool, ctype.Char, ctype.Float, ctype.Array, ctype.Struct}
		if u.Kind == ctype.Int {
			return len(kinds) + 1 + guess.Flags(u.Size == 4) + 2*guess.Flags(u.Size == 8)
		}
		return 1 + slices.Index(kinds, u.Kind)
	}
	const firstPointer = 10
	switch to := u.Elem.Underlying(); to.Kind {
	case ctype.Void:
		return firstPointer
	case ctype.Char:
		return firstPointer + 1
	case ctype.Func:
		return firstPointer + 2
	case ctype.Struct, ctype.Union:
		return firstPointer + 3
	case ctype.Pointer:
		return firstPointer + 4
	}
	return firstPointer + 5
}

// outcomeFeatures serve the questions on whether a type is right. For a formal, the subject is the
// procedure as Place and the position, or -1, as Offset. For a field it is Layout, Offset and Size.
// For a global it is the index, plus one, as Other.
var outcomeFeatures = []guess.Feature[outcome]{
	guess.Kind("kind of type", func(o *outcome) int { return kindOf(o.Type) }),
	guess.Kind("role", func(o *outcome) int { return o.role + 5*guess.Flags(o.word == 4) }),
	guess.Amount("closest guess", func(o *outcome) int { return int(min(o.margin/60, 9)) }),
	guess.Kind("names", func(o *outcome) int {
		return guess.Flags(o.Kind == ctype.Typedef, o.pointee.HasDeclared || o.pointee.Scalars, o.pointee.IsNamed(), o.pointee.IsBase)
	}),
	guess.Kind("sign", func(o *outcome) int {
		return int(o.Underlying().Sign) + 3*guess.Flags(provenSign(o.place) != graph.NoTrait)
	}),
	guess.Kind("proof", func(o *outcome) int {
		return guess.Flags(o.place.Proven != 0, o.place.Proven.Several(), o.place.Size == 0, o.formal.Guessed)
	}),
	guess.Kind("uses of a pointer", func(o *outcome) int {
		return int(o.place.Clues&graph.OfPointer/graph.Text) + 8*guess.Flags(o.place.Clues.Has(graph.IsStored))
	}),
	guess.Amount("its own accesses", func(o *outcome) int { return guess.Magnitude(o.view.Fields, 5) }),
	guess.Amount("its share of the fields", func(o *outcome) int { return guess.Share(int(o.view.Fields), len(o.pointee.Fields)) }),
	guess.Amount("its share of the struct", func(o *outcome) int { return guess.Share(o.view.End, o.pointee.Reach()) }),
	guess.Amount("fields of the pointee", func(o *outcome) int { return guess.Magnitude(len(o.pointee.Fields), 9) }),
	guess.Amount("views of the pointee", func(o *outcome) int { return guess.Magnitude(o.pointee.Views, 9) }),
	guess.Amount("formals of the pointee", func(o *outcome) int { return guess.Magnitude(o.formals, 9) }),
	guess.Amount("doubtful fields of the pointee", func(o *outcome) int { return o.doubtful }),
	guess.Amount("odds that the pointee is shorter", func(o *outcome) int { return int(o.pointee.CutLevel) }),
	guess.Kind("size of the pointee", func(o *outcome) int {
		l := o.pointee
		return guess.Flags(l.Size != 0, l.Base != 0, l.Supply.Room != 0 && l.Supply.Room < l.Reach(), l.IsArray)
	}),
	guess.Amount("calls", func(o *outcome) int { return guess.Magnitude(o.use.calls, 5) }),
	guess.Kind("callers", func(o *outcome) int { return guess.Flags(o.use.read > 0, o.use.signature != nil) }),
	guess.Amount("accesses of the field", func(o *outcome) int {
		if o.field == nil {
			return 0
		}
		return 1 + guess.Magnitude(o.field.Typed, 4)
	}),
	guess.Kind("the program's unsigned ints", func(o *outcome) int {
		if o.Underlying().Kind != ctype.Int {
			return 0
		}
		return 1 + o.unsignedInts/2 + 6*guess.Flags(o.Underlying().Sign == ctype.Unsigned)
	}),
	guess.Kind("constants", func(o *outcome) int {
		return o.place.Clues.Pair(graph.Negative) + 4*o.place.Clues.Pair(graph.SmallConstant)
	}),
	guess.Kind("its own bound", func(o *outcome) int {
		return guess.Flags(o.bound.Clues.Has(graph.Text), o.bound.Flags&graph.Read != 0, o.bound.Flags&graph.Written != 0, o.bound.Traits != 0)
	}),
	guess.Amount("parts of the pointee", func(o *outcome) int { return guess.Magnitude(len(o.pointee.Parts), 7) }),
	guess.Amount("size", func(o *outcome) int { return guess.Magnitude(o.Size, 8) }),
}

// The same evidence means different things for each of these.
const (
	forScalars = iota
	forPointers
	forStructPointers
	forFields
	forGlobals
)

var exactQuestions = [...]string{forScalars: "scalar is exact", forPointers: "pointer is exact", forStructPointers: "struct pointer is exact",
	forFields: "field is exact", forGlobals: "global is exact"}

func newExactGuessers(c guess.Context) (guessers [len(exactQuestions)]*guess.Guesser[outcome]) {
	for i, name := range exactQuestions {
		guessers[i] = (&guess.Question[outcome]{Name: name, Features: outcomeFeatures}).In(c)
	}
	return guessers
}

func (o *outcome) question() int {
	switch {
	case o.role == ofField:
		return forFields
	case o.role == ofGlobal:
		return forGlobals
	case o.Underlying().Kind != ctype.Pointer:
		return forScalars
	case o.pointee.IsPlain():
		return forPointers
	}
	return forStructPointers
}

// The odds that each confidence needs: about nine to one, and even.
const (
	oddsOfHigh   = 220
	oddsOfMedium = 0
)

// confidence rates the type that has just been made for a place.
func (l *lowerer) confidence(about guess.Subject, id graph.PlaceID, o outcome) ctype.Confidence {
	// What a pointer to a pointer leads to decides whether it is right.
	layout := l.LayoutOf(id)
	o.margin = l.margin
	for range graph.MaxIndirection {
		form := l.forms[layout]
		if form.margin != 0 {
			o.margin = min(o.margin, form.margin)
		}
		if form.scalar == nil || l.LayoutOf(form.scalar.Place) == 0 {
			break
		}
		layout = l.LayoutOf(form.scalar.Place)
	}
	o.place, o.pointee, o.word, o.formals, o.doubtful = l.Place(id), l.Layout(layout), l.Word, l.referrers[layout].formals, int(l.forms[layout].doubtful)
	o.habits, o.bound = &l.habits, l.OfUpper(o.formal.Upper)
	l.outcome = o
	switch odds := l.isExact[o.question()].Odds(about, &l.outcome); {
	case odds >= oddsOfHigh:
		return ctype.High
	case odds >= oddsOfMedium:
		return ctype.Medium
	}
	return ctype.Low
}
