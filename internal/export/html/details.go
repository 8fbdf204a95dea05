package html

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
)

const (
	blockSize = 128 // functions to a block of details

	// A scheme can have thousands of lines, which nobody reads in a page.
	maxSchemeLines = 40
	maxSchemeWidth = 400
)

// detail is what only a function's own page shows.
type detail struct {
	Scheme   string     `json:"scheme,omitempty"`
	Omitted  int        `json:"omitted,omitempty"` // lines of the scheme
	Locals   []spelling `json:"locals,omitempty"`
	Findings []finding  `json:"findings,omitempty"`
}

type finding struct {
	Subject    string  `json:"subject"`
	C          string  `json:"c"`
	Confidence string  `json:"confidence,omitempty"`
	Default    string  `json:"default,omitempty"`
	Chains     []chain `json:"chains,omitempty"`
}

type chain struct {
	Shows    string      `json:"shows"`
	Conflict bool        `json:"conflict,omitempty"`
	Steps    [][4]string `json:"steps,omitempty"` // address, instruction, note, and function if it is another
}

// blocks packs the index, then the details of the functions, blockSize at a time.
func (r *Report) blocks(first *index) ([]string, error) {
	var lock sync.Mutex
	schemes := map[string]detail{}
	err := r.Schemes(func(function, scheme string) {
		short := shorten(scheme)
		lock.Lock()
		defer lock.Unlock()
		schemes[function] = short
	})
	if err != nil {
		return nil, err
	}
	groups := slices.Collect(slices.Chunk(r.Program.Functions, blockSize))
	blocks, failures := make([]string, 1+len(groups)), make([]error, 1+len(groups))
	err = r.Pool.Each(context.Background(), "report", len(blocks), func(_, i int) {
		if i == 0 {
			blocks[i], failures[i] = pack(first)
		} else {
			blocks[i], failures[i] = pack(r.details(groups[i-1], schemes))
		}
	})
	return blocks, cmp.Or(err, cmp.Or(failures...))
}

func (r *Report) details(functions []*ctype.Function, schemes map[string]detail) []detail {
	details := make([]detail, len(functions))
	for i, f := range functions {
		details[i] = schemes[f.Name]
		for j, id := range r.Names.Locals(f) {
			details[i].Locals = append(details[i].Locals, spelling{ID: id, C: r.typeText(f.Locals[j].Type)})
		}
		details[i].Findings = r.findings(f)
	}
	return details
}

func shorten(scheme string) (d detail) {
	var lines []string
	for line := range strings.Lines(scheme) {
		if len(lines) == maxSchemeLines {
			d.Omitted++
			continue
		}
		if len(line) > maxSchemeWidth { // its end says most: "... C) ⇒ f where C ="
			line = strings.ToValidUTF8(line[:maxSchemeWidth/4]+" … "+line[len(line)-maxSchemeWidth/4:], "")
		}
		lines = append(lines, cname.Terminal(strings.TrimSuffix(line, "\n")))
	}
	d.Scheme = strings.Join(lines, "\n")
	return d
}

func (r *Report) findings(f *ctype.Function) (list []finding) {
	for _, found := range r.Findings(f) {
		out := finding{Subject: found.Subject, C: r.typeText(found.Type), Confidence: found.Confidence.String(), Default: found.Default}
		for _, c := range found.Chains {
			steps := make([][4]string, len(c.Steps))
			for i, s := range c.Steps {
				steps[i] = [4]string{1: s.Instruction, 2: s.Note}
				if s.Address != 0 {
					steps[i][0] = fmt.Sprintf("%#x", s.Address)
					if s.Function != f.Name {
						steps[i][3] = s.Function
					}
				}
			}
			out.Chains = append(out.Chains, chain{c.Shows, c.Conflict, steps})
		}
		list = append(list, out)
	}
	return list
}
