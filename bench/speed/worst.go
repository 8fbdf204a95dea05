package main

import (
	"fmt"
	"os"
	"strings"
)

// worstCases are programs that make one part of the analysis as hard as it gets. They are
// written in x86-64 assembly, because compilers are themselves slow on them.
var worstCases = []struct {
	name  string
	write func(*assembly, int)
}{
	{"One huge function", hugeFunction},
	{"One huge recursive component", hugeComponent},
	{"A deep call chain", callChain},
	{"A context struct that every function shares", sharedContext},
	{"Wrappers that each call the next twice", doubleWrappers},
}

type assembly struct{ strings.Builder }

// lines writes instructions that are separated by semicolons.
func (a *assembly) lines(format string, args ...any) { fmt.Fprintf(&a.Builder, format+"\n", args...) }

func (a *assembly) function(i int, format string, args ...any) {
	a.lines("f%d: .cfi_startproc", i)
	a.lines(format, args...)
	a.lines(".cfi_endproc")
}

// last is where the chains end.
func (a *assembly) last(i int) { a.function(i, "mov edi, [rdi+8]; jmp close@PLT") }

// hugeFunction has a branch, a loop, a stack slot and a call for each step.
func hugeFunction(a *assembly, n int) {
	a.lines("f0: .cfi_startproc; push rbx; sub rsp, %d; mov rbx, rdi", 16*n)
	for i := range n {
		a.lines("1: mov rax, [rbx+%d]; test rax, rax; je 2f; mov [rsp+%d], rax; mov rdi, rax; call f1", 16+i%64*8, 16*i)
		a.lines("mov rbx, [rsp+%d]; test eax, eax; js 1b; 2:", 16*i)
	}
	a.lines("add rsp, %d; pop rbx; ret; .cfi_endproc", 16*n)
	a.last(1)
}

func hugeComponent(a *assembly, n int) {
	for i := range n {
		a.function(i, "test rdi, rdi; jne 1f; xor eax, eax; ret; 1: push rbx; mov rbx, rdi; mov rdi, [rdi+%d]; call f%d; mov [rbx+%d], eax; mov rdi, rbx; pop rbx; jmp f%d",
			i%32*8, (i*7+3)%n, 256+i%32*4, (i+1)%n)
	}
}

// callChain goes one pointer deeper with each call.
func callChain(a *assembly, n int) {
	for i := range n {
		a.function(i, "push rbx; mov rbx, rdi; mov rdi, [rdi]; call f%d; add eax, [rbx+8]; pop rbx; ret", i+1)
	}
	a.last(n)
}

// sharedContext gives each function fields of its own in one struct, and calls them as a tree.
func sharedContext(a *assembly, n int) {
	for i := range n {
		a.function(i, "push rbx; mov rbx, rdi; mov rax, [rdi+%d]; add dword ptr [rax+4], 1; mov [rdi+%d], esi; call f%d; mov rdi, rbx; mov esi, eax; pop rbx; jmp f%d",
			16+16*i, 24+16*i, min(2*i+1, n), min(2*i+2, n))
	}
	a.last(n)
}

// doubleWrappers would double a scheme at each level if it were kept as a tree.
func doubleWrappers(a *assembly, n int) {
	for i := range n {
		a.function(i, "push rbx; mov rbx, rdi; mov rdi, [rdi]; call f%d; mov rdi, [rbx+16]; mov [rbx+8], eax; pop rbx; jmp f%[1]d", i+1)
	}
	a.last(n)
}

// assemble builds a case as a stripped shared library.
func (b *bench) assemble(write func(*assembly, int), n int) (string, error) {
	var a assembly
	write(&a, n)
	source, err := os.CreateTemp(b.scratch, "*.s")
	if err != nil {
		return "", err
	}
	_, err = fmt.Fprintf(source, ".intel_syntax noprefix\n.text\n%s\n.section .note.GNU-stack,\"\",@progbits\n", a.String())
	if closed := source.Close(); err != nil || closed != nil {
		return "", fmt.Errorf("writing %s failed", source.Name())
	}
	_, err = output("gcc", "-shared", "-s", "-o", source.Name()+".so", source.Name())
	return source.Name() + ".so", err
}
