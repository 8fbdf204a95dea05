package lower

import (
	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/identify/graph"
	"github.com/retyper/retyper/internal/sketch"
)

// habits are what a whole program tends to do, where its code shows it. Each is a level of a feature.
type habits struct {
	unsignedInts, unsignedLongs int // among the instructions that show a sign
	negativeConstants           int // among all constants
	byteResults                 int // among results that are integers
	textPointers                int // among parameters that point to bytes
	pointers                    int // among parameters of the size of one
	isCxx                       bool
}

// tally counts how often something holds.
type tally struct{ part, whole int }

func (t *tally) add(holds bool) {
	if t.whole++; holds {
		t.part++
	}
}

// level is 0 to 10. A few made-up cases at a usual share, in percent, keep a small program near that.
func (t tally) level(usual int) int {
	const madeUp, top = 24, 10
	return (top*(100*t.part+madeUp*usual)/(t.whole+madeUp) + 50) / 100
}

// signs counts the instructions of a program that show a sign.
type signs struct{ ints, longs, constants tally }

func (s *signs) add(e *sketch.Evidence) {
	switch isDirect := e.Weight == sketch.Direct; {
	case !isDirect && e.Weight != sketch.Hint:
	case e.Atom == constraint.Uint32, e.Atom == constraint.Int32 && isDirect:
		s.ints.add(e.Atom == constraint.Uint32)
	case e.Atom == constraint.Uint64, e.Atom == constraint.Int64 && isDirect:
		s.longs.add(e.Atom == constraint.Uint64)
	case e.Atom == constraint.Negative:
		s.ints.add(false)
		s.constants.add(true)
	case e.Atom == constraint.Small, e.Atom == constraint.Large:
		s.constants.add(false)
	}
}

func findHabits(g *graph.Graph) habits {
	var signs signs
	var bytes, text, pointers tally
	for i, own := range g.Procedures {
		proc := &g.Sketches.Procedures[i]
		if proc.Kind != constraint.Defined {
			continue
		}
		for j := range proc.Evidence {
			signs.add(&proc.Evidence[j])
		}
		for _, f := range own.Ins {
			p, to := g.Place(f.Place), g.Target(f.Place)
			if to.Widest == 1 && to.IsPlain() {
				text.add(p.Clues.Has(graph.Text))
			}
			if p.Size == g.Word && p.Proven != 0 {
				pointers.add(p.Class() == graph.Pointer)
			}
		}
		for _, f := range own.Outs {
			if p := g.Place(f.Place); p.Class() == graph.Integer {
				bytes.add(p.Size == 1)
			}
		}
	}
	// Negative constants and results of one byte are rare, so their shares are magnified.
	signs.constants.part, bytes.part = 3*signs.constants.part, 3*bytes.part
	return habits{unsignedInts: signs.ints.level(30), unsignedLongs: signs.longs.level(60), negativeConstants: min(signs.constants.level(30), 10),
		byteResults: min(bytes.level(0), 10), textPointers: text.level(60), pointers: pointers.level(80), isCxx: len(g.Classes.Names) > 0}
}
