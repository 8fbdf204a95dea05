package explain

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/guess"
	"github.com/retyper/retyper/internal/identify/graph"
)

// Guesses keeps the guesses of a run that concern one place, layout or result. The zero value is ready.
type Guesses struct {
	lock    sync.Mutex
	records map[guessKey]guess.Record
}

type guessKey struct {
	question string
	id       int32
}

// The questions that an explanation shows, by what their subject is.
var (
	onPlaces  = []string{"word is a pointer", "number is a bool", "byte is a char", "int is unsigned", "long is unsigned"}
	onLayouts = "pointee is a struct"
	onResults = "unused result is meant"
)

// Add is an observer for guess.Context.
func (g *Guesses) Add(r guess.Record) {
	key := guessKey{r.Question, r.About.Place}
	if r.Question == onLayouts {
		key.id = r.About.Layout
	} else if r.Question != onResults && !slices.Contains(onPlaces, r.Question) {
		return
	}
	g.lock.Lock()
	defer g.lock.Unlock()
	if g.records == nil {
		g.records = map[guessKey]guess.Record{}
	}
	g.records[key] = r
}

// GuessesOn describes the guesses behind the type of a parameter or of the result.
func (e *Explainer) GuessesOn(g *Guesses, proc int32, position int, isResult bool) (lines []string) {
	add := func(question string, id int32) {
		// Nearly every int could be a bool, and nearly none is.
		if r, asked := g.records[guessKey{question, id}]; asked && (question != "number is a bool" || r.Odds > 0) {
			lines = append(lines, describeGuess(&r))
		}
	}
	formals := e.graph.Procedures[proc].Ins
	if isResult {
		add(onResults, proc)
		formals, position = e.graph.Procedures[proc].Outs, 0
	}
	if position >= len(formals) {
		return lines
	}
	id := formals[position].Place
	if formals[position].Guessed {
		lines = append(lines, "what it points to comes from the values and functions around it")
	}
	places := []graph.PlaceID{id}
	if to := e.graph.Target(id); len(to.Fields) > 0 && to.IsPlain() {
		places = append(places, to.Fields[0].Place)
	}
	add(onLayouts, int32(e.graph.LayoutOf(id)))
	for _, place := range places {
		for _, question := range onPlaces {
			add(question, int32(e.graph.Find(place)))
		}
	}
	return lines
}

func describeGuess(r *guess.Record) string {
	answer := "no"
	if r.Odds > 0 {
		answer = "yes"
	}
	line := fmt.Sprintf("%s? %s (%d%%)", r.Question, answer, r.Odds.Percent())
	pro, contra := r.Reasons()
	if len(pro) > 0 {
		line += "; by " + strings.Join(pro, ", ")
	}
	if len(contra) > 0 {
		line += "; despite " + strings.Join(contra, ", ")
	}
	return line
}
