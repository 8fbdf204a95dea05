package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"

	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/identify/graph"
)

// program is a corpus entry that Retyper has solved in this process, so that it can be lowered in many ways.
type program struct {
	name   string
	truth  *result
	solved *driver.Result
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
	solved, err := driver.Infer(context.Background(), data, driver.Options{})
	return &program{filepath.Base(dir), truth, solved}, err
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
	var output bytes.Buffer
	if err := json.Write(&output, t.Types); err != nil {
		return nil, err
	}
	got, err := parseResult(output.Bytes())
	return &trial{p, t, got}, err
}

// variable is a parameter or a result with its true type.
type variable struct {
	function   string
	place      graph.PlaceID // before any merge
	isResult   bool
	want, have *ctype
}

// variables pairs the formals of the graph with the truth, as compare pairs those of the result.
func (t *trial) variables() (list []variable) {
	procedures, reported := map[uint64]*graph.Procedure{}, map[uint64]function{}
	for i, f := range t.Functions {
		if f != nil && f.HasAddress {
			procedures[f.Address] = &t.Graph.Procedures[i]
		}
	}
	for _, f := range t.got.Functions {
		for i := range f.Params {
			f.Params[i].position = i
		}
		reported[f.address()] = f
	}
	for _, want := range t.truth.Functions {
		own, have := procedures[want.address()], reported[want.address()]
		if own == nil || own.Declared != nil {
			continue
		}
		if len(own.Outs) > 0 {
			list = append(list, variable{want.Name, own.Outs[0].Place, true, t.truth.resolve(want.Return), t.got.resolve(have.Return)})
		}
		wants, haves := t.truth.sequences(want, t.truth.Target), t.got.sequences(have, t.truth.Target)
		for class := range wants {
			for i, had := range haves[class][:min(len(wants[class]), len(haves[class]))] {
				list = append(list, variable{want.Name, own.Ins[had.position].Place, false,
					t.truth.resolve(wants[class][i].Type), t.got.resolve(had.Type)})
			}
		}
	}
	return list
}
