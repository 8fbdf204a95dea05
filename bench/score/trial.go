package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"

	model "github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/identify/graph"
)

// program is a corpus entry that Retyper has solved in this process, so that it can be lowered in many ways.
type program struct {
	name    string
	truth   *result
	solved  *driver.Result
	formals []formal
}

// formal is a parameter or a result that both Retyper and the truth have.
type formal struct {
	function, procedure int // in the truth, and in the graph
	position            int // -1 for the result
	want                *ctype
}

func (f *formal) placeIn(g *graph.Graph) graph.PlaceID {
	list, i := g.Procedures[f.procedure].Ins, f.position
	if f.position < 0 {
		list, i = g.Procedures[f.procedure].Outs, 0
	}
	if i >= len(list) {
		return 0
	}
	return list[i].Place
}

func loadProgram(binary string) (*program, error) {
	dir := filepath.Dir(binary)
	truth, err := readTruth(filepath.Join(dir, "debug"))
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(binary)
	if err != nil {
		return nil, err
	}
	solved, err := driver.Infer(context.Background(), data, driver.Options{Jobs: 1}) // so that guesses come in one order
	if err != nil {
		return nil, err
	}
	p := &program{name: filepath.Base(dir), truth: truth, solved: solved}
	return p, p.pairFormals()
}

// pairFormals pairs the formals of the graph with the truth, as compare pairs those of a result.
func (p *program) pairFormals() error {
	t, err := p.try(driver.Variant{})
	if err != nil {
		return err
	}
	procedures, reported := map[uint64]int{}, t.reported()
	for i, f := range t.Functions {
		if f != nil && f.HasAddress && !t.Declared[i] {
			procedures[f.Address] = i
		}
	}
	for function, want := range p.truth.Functions {
		procedure, found := procedures[want.address()]
		if !found {
			continue
		}
		p.formals = append(p.formals, formal{function, procedure, -1, p.truth.resolve(want.Return)})
		wants, haves := p.truth.sequences(want, p.truth.Target), t.got.sequences(reported[want.address()], p.truth.Target)
		for class := range wants {
			for i, had := range haves[class][:min(len(wants[class]), len(haves[class]))] {
				p.formals = append(p.formals, formal{function, procedure, had.position, p.truth.resolve(wants[class][i].Type)})
			}
		}
	}
	return nil
}

// trial is one lowering of a program.
type trial struct {
	*program
	*driver.Trial
	got *result
}

func (p *program) try(v driver.Variant) (*trial, error) {
	t, err := p.solved.Try(context.Background(), v)
	if err != nil {
		return nil, err
	}
	got, err := toResult(t.Types)
	return &trial{p, t, got}, err
}

func toResult(types *model.Program) (*result, error) {
	var output bytes.Buffer
	if err := json.Write(&output, types); err != nil {
		return nil, err
	}
	return parseResult(output.Bytes())
}

// reported returns the functions of the result by address, with their parameters numbered.
func (t *trial) reported() map[uint64]function {
	functions := map[uint64]function{}
	for _, f := range t.got.Functions {
		for i := range f.Params {
			f.Params[i].position = i
		}
		functions[f.address()] = f
	}
	return functions
}

// variable is a formal with its outcome in a trial.
type variable struct {
	formal
	place graph.PlaceID // before any merge
	have  *ctype
}

func (t *trial) variables() (list []variable) {
	reported := t.reported()
	for _, f := range t.formals {
		have := reported[t.truth.Functions[f.function].address()]
		switch {
		case f.position < 0:
			list = append(list, variable{f, f.placeIn(t.Graph), t.got.resolve(have.Return)})
		case f.position < len(have.Params):
			list = append(list, variable{f, f.placeIn(t.Graph), t.got.resolve(have.Params[f.position].Type)})
		}
	}
	return list
}
