package retyper_test

//go:generate gcc -O2 -shared -fPIC -nostdlib -s -Wl,-z,noseparate-code,-z,norelro -o testdata/list.so testdata/list.c

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/retyper/retyper"
)

func ExampleInfer() {
	binary, err := os.ReadFile("testdata/list.so")
	if err != nil {
		log.Fatal(err)
	}
	result, err := retyper.Infer(context.Background(), binary, nil)
	if err != nil {
		log.Fatal(err)
	}
	f, err := result.Function("close_last")
	if err != nil {
		log.Fatal(err)
	}
	list := f.Type.Params()[0]
	fmt.Println(list.Location, "holds a", list.Type.Kind(), "to const:", list.Type.Const())
	node := list.Type.Elem()
	next, fd := node.Fields()[0], node.Fields()[1]
	fmt.Println("offset", next.Offset, "points to the same struct:", next.Type.Elem() == node)
	fmt.Println("offset", fd.Offset, "is", fd.Type, fd.Type.Tags())
	// Output:
	// rdi holds a pointer to const: true
	// offset 0 points to the same struct: true
	// offset 8 is int [FileDescriptor]
}

func ExampleSolve() {
	const constraints = `
		scale.in_0.load.σ8@0 ⊑ double
		double ⊑ scale.out`
	result, err := retyper.Solve(context.Background(), []byte(constraints), nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range result.Functions() {
		fmt.Println(f.Name, "takes a", f.Type.Params()[0].Type.Kind(), "and returns", f.Type.Elem())
	}
	// Output: scale takes a pointer and returns double
}

func ExampleEntails() {
	// What is stored through one alias can be loaded through the other: figure 4 of the paper.
	const constraints = `
		q ⊑ p
		x ⊑ p.store
		q.load ⊑ y`
	for _, query := range []string{"x ⊑ y", "y ⊑ x"} {
		holds, err := retyper.Entails(context.Background(), []byte(constraints), query)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(query, holds)
	}
	// Output:
	// x ⊑ y true
	// y ⊑ x false
}
