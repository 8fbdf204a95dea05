package main

import (
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

// makePortable takes from p what holds only on the target that it was read for. It reads the headers
// again for a 32-bit target: a record that is declared otherwise there becomes opaque, and a function is dropped.
func makePortable(k *pack.Pack, p *ctype.Program, isBorrowed func(*ctype.Type) bool) error {
	// Its warnings are no fault: the headers are configured for x86-64, and some assert as much.
	other, err := readPack(k, checkTarget)
	if err != nil {
		return err
	}
	for _, program := range []*ctype.Program{p, other} {
		if err := retype(k, program); err != nil {
			return err
		}
		markVaLists(program)
	}
	twins := map[string]*ctype.Type{}
	for _, t := range link.Reached(other) {
		twins[link.Name(t)] = t
	}
	for _, f := range other.Functions {
		twins["function "+f.Name] = f.Type
	}
	differs := func(t *ctype.Type, name string) bool { return twins[name] != nil && spell(t) != spell(twins[name]) }
	p.Functions = slices.DeleteFunc(p.Functions, func(f *ctype.Function) bool { return differs(f.Type, "function "+f.Name) })
	var unportable []*ctype.Type
	for _, t := range link.Reached(p) {
		if t.Name == "" || isBorrowed(t) {
			continue
		}
		if differs(t, link.Name(t)) || !hasPlainLayout(abi.New(p.Target), t) {
			unportable = append(unportable, t)
		}
	}
	for _, t := range unportable {
		if makeOpaque(t); !link.Opaque(t.Underlying()) && !strings.HasPrefix(t.Name, "_") {
			log.Printf("%s: %s differs between targets and may need %s", k.Name, t.Name, retypeKey)
		}
	}
	if k.Has(stdcallKey) {
		markStdcall(p)
	}
	return nil
}

// retype points typedefs at the types that the pack's file gives them.
func retype(k *pack.Pack, p *ctype.Program) error {
	find := func(name string) *ctype.Type {
		if i := slices.IndexFunc(p.Types, func(t *ctype.Type) bool { return link.Name(t) == name }); i >= 0 {
			return p.Types[i]
		}
		return nil
	}
	for _, word := range k.Words[retypeKey] {
		name, targetName, _ := strings.Cut(word, "=")
		t, target := find(name), find(targetName)
		if t == nil || target == nil {
			return fmt.Errorf("%s %s: the headers do not declare both", retypeKey, word)
		}
		t.Elem = target
	}
	return nil
}

// markVaLists replaces the parameters of type va_list, which each processor passes in a way of its own.
func markVaLists(p *ctype.Program) {
	mark := &ctype.Type{Kind: ctype.Typedef, Name: archive.VaListParam, Elem: &ctype.Type{Kind: ctype.Void}}
	for _, t := range link.Reached(p) {
		for i, param := range t.Params {
			if u := param.Type.Underlying(); param.Type.Name == "va_list" || u.Kind == ctype.Pointer && u.Elem.Name == "__va_list_tag" {
				t.Params[i].Type = mark
			}
		}
	}
}

// spell describes a type down to the named types that it uses.
func spell(t *ctype.Type) string {
	part := func(t *ctype.Type) string {
		if t.Name != "" {
			return link.Name(t)
		}
		return spell(t)
	}
	parts := []string{t.Kind.String(), t.Spelling, fmt.Sprint(t.Count)}
	if t.Elem != nil {
		parts = append(parts, part(t.Elem))
	}
	for _, f := range t.Fields {
		parts = append(parts, f.Name, fmt.Sprint(f.BitSize), part(f.Type))
	}
	for _, p := range t.Params {
		parts = append(parts, part(p.Type))
	}
	return "(" + strings.Join(parts, " ") + ")"
}

// hasPlainLayout reports whether a type, and the nameless records in it, owe nothing to packing or alignment attributes.
func hasPlainLayout(a *abi.ABI, t *ctype.Type) bool {
	parts := []*ctype.Type{t.Elem}
	for _, f := range t.Fields {
		parts = append(parts, f.Type)
	}
	if slices.ContainsFunc(parts, func(part *ctype.Type) bool { return part != nil && part.Name == "" && !hasPlainLayout(a, part) }) {
		return false
	}
	if len(t.Fields) == 0 {
		return true
	}
	plain := *t
	archive.LayOut(a, &plain)
	return plain.Size == t.Size && plain.Align == t.Align && slices.Equal(plain.Fields, t.Fields)
}

func markStdcall(p *ctype.Program) {
	for _, t := range link.Reached(p) {
		if t.Kind == ctype.Func && !t.Variadic {
			t.Convention = "stdcall"
		}
	}
	for _, f := range p.Functions {
		f.Convention = f.Type.Underlying().Convention
	}
}
