package lower

import (
	"cmp"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/identify/policy"
)

// number is a place that may be an integer, as evidence for a guess.
type number struct {
	*graph.Place
	*habits
	word int32
}

func clues(name string, first graph.Clues) guess.Feature[number] {
	return guess.Kind(name, func(n *number) int { return n.Clues.Pair(first) })
}

func votes(name string, t graph.Trait) guess.Feature[number] {
	return guess.Amount(name, func(n *number) int { return guess.Magnitude(n.Votes[t], 6) })
}

// numberFeatures serve every question on a number. The subject of each is Place, and its Size.
var numberFeatures = []guess.Feature[number]{
	guess.Kind("size", func(n *number) int { return guess.Magnitude(n.Size, 4) + 5*guess.Flags(n.word == 4) }),
	guess.Kind("role", func(n *number) int { return n.Clues.Pair(graph.IsParameter) + 4*n.Clues.Pair(graph.IsStored) }),
	clues("signs of instructions", graph.SignedUse),
	clues("hints of a sign", graph.SignedHint),
	clues("signs in prototypes", graph.SignedImport),
	clues("signs of its uses", graph.SignedAbove),
	clues("signs of its sources", graph.SignedBelow),
	clues("signs of its neighbours", graph.SignedNear),
	clues("negative constants", graph.Negative),
	clues("uses as a character", graph.CharacterUse),
	clues("arithmetic", graph.Arithmetic),
	clues("positive constants", graph.SmallConstant),
	guess.Kind("masks", func(n *number) int { return guess.Flags(n.Clues.Has(graph.Masked), n.Flags&graph.Counted != 0) }),
	guess.Kind("uses of its pointer", func(n *number) int { return int(n.Clues & graph.OfPointer / graph.Text) }),
	votes("signed evidence", graph.Signed),
	votes("unsigned evidence", graph.Unsigned),
	votes("evidence of a character", graph.Character),
	votes("values of 0 or 1", graph.Bit),
	votes("evidence of an integer", graph.Integer),
	votes("evidence of a pointer", graph.Pointer),
	guess.Kind("balance of signs", func(n *number) int {
		return guess.Share(int(n.Votes[graph.Unsigned]), int(n.Votes[graph.Unsigned])+int(n.Votes[graph.Signed])+int(n.Votes[graph.Character]))
	}),
	guess.Kind("votes against the program's habit", func(n *number) int {
		const habits = 5 // levels of the habit, for each sign
		sign := slices.Index([]graph.Trait{graph.NoTrait, graph.Signed, graph.Unsigned}, min(n.Sign(), graph.NoTrait))
		return habits*sign + min(max(n.unsignedInts-3, 0), habits-1)
	}),
	guess.Kind("language", func(n *number) int { return guess.Flags(n.isCxx) }),
}

func numberQuestion(name string, habits ...guess.Feature[number]) *guess.Question[number] {
	return &guess.Question[number]{Name: name, Features: slices.Concat(numberFeatures, habits)}
}

var (
	habitOfInts      = guess.Amount("the program's unsigned ints", func(n *number) int { return n.unsignedInts })
	habitOfLongs     = guess.Amount("the program's unsigned longs", func(n *number) int { return n.unsignedLongs })
	habitOfStrings   = guess.Amount("the program's strings", func(n *number) int { return n.textPointers })
	habitOfBytes     = guess.Amount("the program's results of one byte", func(n *number) int { return n.byteResults })
	habitOfPointers  = guess.Amount("the program's pointers", func(n *number) int { return n.pointers })
	habitOfConstants = guess.Amount("the program's negative constants", func(n *number) int { return n.negativeConstants })

	unsignedIntQuestion  = numberQuestion("int is unsigned", habitOfInts, habitOfConstants)
	unsignedLongQuestion = numberQuestion("long is unsigned", habitOfLongs, habitOfInts)
	characterQuestion    = numberQuestion("byte is a char", habitOfStrings)
	truthQuestion        = numberQuestion("number is a bool", habitOfBytes)
	pointerQuestion      = numberQuestion("word is a pointer", habitOfPointers)
)

// numberGuessers are those questions, ready to ask.
type numberGuessers struct {
	isUnsignedInt, isUnsignedLong, isCharacter, isTruthValue, isPointer *guess.Guesser[number]
}

func newNumberGuessers(c guess.Context) numberGuessers {
	return numberGuessers{
		isUnsignedInt:  unsignedIntQuestion.In(c),
		isUnsignedLong: unsignedLongQuestion.In(c),
		isCharacter:    characterQuestion.In(c),
		isTruthValue:   truthQuestion.In(c),
		isPointer:      pointerQuestion.In(c),
	}
}

// ask reports whether the odds of a question on a place favour yes.
func (l *lowerer) ask(question *guess.Guesser[number], id graph.PlaceID) bool {
	l.number = number{Place: l.Place(id), habits: &l.habits, word: l.Word}
	return l.weigh(question.Odds(guess.Subject{Place: int32(l.Find(id)), Size: l.number.Size}, &l.number))
}

// weigh notes how near a guess came to the other answer.
func (l *lowerer) weigh(odds guess.Odds) bool {
	l.margin = min(l.margin, max(odds, -odds))
	return odds > 0
}

// DefaultPointers leans to an int on 32-bit targets, and to a pointer on 64-bit ones.
var DefaultPointers = &policy.Policy{
	Name:  "default-pointers",
	Doc:   "A word that is not proven to be a pointer or an integer is what the odds say.",
	Stage: policy.Lower,
}

func (l *lowerer) classOf(id graph.PlaceID) graph.Trait {
	p := l.Place(id)
	class, fitsPointer := p.Class(), p.Size == 0 || p.Size == l.Word
	isSettled := p.Proven != 0 || class == graph.Float || p.Name != 0
	switch {
	case !l.Target(id).IsEmpty() && (fitsPointer || p.Proven.Has(graph.Pointer)):
		return graph.Pointer
	case class == graph.Pointer && !fitsPointer:
		return graph.Integer
	case isSettled || !fitsPointer || !l.uses(DefaultPointers):
		return class
	case l.ask(l.isPointer, id):
		return graph.Pointer
	}
	return graph.Integer
}

func (l *lowerer) numberOf(id graph.PlaceID, class graph.Trait) scalarKey {
	p := l.Place(id)
	isPowerOfTwo := p.Size&(p.Size-1) == 0
	switch {
	case class == graph.Float && p.Size > 8: // a long double, with its padding
		return scalarKey{kind: ctype.Float, size: 8 + l.Word}
	case p.Size > 8 || !isPowerOfTwo, class == graph.Float && p.Size != 0 && p.Size < 4:
		return scalarKey{kind: ctype.Unknown, size: p.Size}
	case class == graph.Float:
		return scalarKey{kind: ctype.Float, size: cmp.Or(p.Size, 8)}
	case l.isBool(id):
		return scalarKey{kind: ctype.Bool, size: 1}
	case p.Size == 1:
		return l.byteOf(id)
	}
	return scalarKey{kind: ctype.Int, size: cmp.Or(p.Size, 4), sign: l.signOf(id)}
}

// TruthValues also covers a parameter or a result whose upper bytes only seem to matter.
var TruthValues = &policy.Policy{
	Name:  "truth-values",
	Doc:   "A byte that is given 0 or 1, and seldom used as a number, is a bool if the odds say so.",
	Stage: policy.Lower,
}

func (l *lowerer) isBool(id graph.PlaceID) bool {
	p := l.Place(id)
	inRegisterOnly := p.Size <= 4 && p.Clues.Has(graph.IsParameter|graph.IsResult) && !p.Clues.Has(graph.IsStored|graph.IsPointee)
	hasSign := p.Clues.Has(graph.SignedUse | graph.SignedImport | graph.UnsignedImport | graph.Negative)
	if p.Size != 1 && (!inRegisterOnly || hasSign) || !l.uses(TruthValues) {
		return false
	}
	isOnlyBits := p.Size == 1 && p.Votes[graph.Bit] > 0 && p.Flags&graph.Counted == 0 && p.Votes[graph.Character] == 0
	return isOnlyBits && (inRegisterOnly || p.Clues.Has(graph.DeclaredBool)) || l.ask(l.isTruthValue, id)
}

// DefaultSigns weighs hints with the habits of the whole program. Without it the votes alone decide,
// and an integer with none prints as signed.
var DefaultSigns = &policy.Policy{
	Name:  "default-signs",
	Doc:   "Where the code does not settle the sign of a number, or whether a byte is a char, the odds do.",
	Stage: policy.Lower,
}

// provenSign is the sign of a place whose own instructions and prototypes all agree, or NoTrait.
func provenSign(p *graph.Place) graph.Trait {
	proof := p.Clues.Pair(graph.SignedUse) | p.Clues.Pair(graph.SignedImport)
	switch {
	case p.Size == 8 && proof == 0 && p.Clues.Has(graph.SignedHint) && p.Votes[graph.Unsigned] == 0: // as by %ld
		return graph.Signed
	case proof == 1 && p.Votes[graph.Unsigned] == 0:
		return graph.Signed
	case proof == 2 && p.Votes[graph.Signed] == 0 && p.Votes[graph.Character] == 0:
		return graph.Unsigned
	}
	return graph.NoTrait
}

func (l *lowerer) byteOf(id graph.PlaceID) scalarKey {
	p := l.Place(id)
	sign := p.Sign()
	if provenSign(p) == graph.NoTrait && l.uses(DefaultSigns) {
		if sign = graph.Unsigned; l.ask(l.isCharacter, id) {
			sign = graph.Character
		}
	}
	switch sign {
	case graph.Character, graph.Signed:
		return scalarKey{kind: ctype.Char, size: 1}
	case graph.Unsigned:
		return scalarKey{kind: ctype.Int, size: 1, sign: ctype.Unsigned}
	}
	return scalarKey{kind: ctype.Int, size: 1}
}

func (l *lowerer) signOf(id graph.PlaceID) ctype.Sign {
	p, question := l.Place(id), l.isUnsignedInt
	if p.Size == 8 {
		question = l.isUnsignedLong
	}
	switch sign := provenSign(p); {
	case !l.uses(DefaultSigns):
		return map[graph.Trait]ctype.Sign{graph.Signed: ctype.Signed, graph.Unsigned: ctype.Unsigned}[p.Sign()]
	case sign == graph.Unsigned, sign == graph.NoTrait && l.ask(question, id):
		return ctype.Unsigned
	case p.Votes[graph.Signed] > 0:
		return ctype.Signed
	}
	return ctype.NoSign
}
