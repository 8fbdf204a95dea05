// Speed measures Retyper's time and memory, and prints the tables of docs/performance.md.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
)

const usage = `usage: speed [-runs N] [-angr PYTHON] [-only TABLES] RETYPER CORPUS

RETYPER is the program to measure, and CORPUS the folder that bench/corpus.sh fills.
Run it from the root of the repository. It needs objdump, gcc and g++`

type bench struct {
	retyper, corpus, python, scratch string
	runs                             int
}

func main() {
	var b bench
	flag.IntVar(&b.runs, "runs", 5, "how often to run each command; the fastest run counts")
	flag.StringVar(&b.python, "angr", "", "a Python that has angr, to measure that too")
	only := flag.String("only", "programs,scale,worst,other", "the tables to print")
	flag.Parse()
	if err := b.run(*only, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (b *bench) run(only string, args []string) (err error) {
	if len(args) != 2 {
		return errors.New(usage)
	}
	b.retyper, b.corpus = args[0], args[1]
	if b.scratch, err = os.MkdirTemp("", "speed"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	tables := map[string]func() error{"programs": b.programs, "scale": b.scale, "worst": b.worst, "other": b.other}
	for name := range strings.SplitSeq(only, ",") {
		if tables[name] == nil {
			return fmt.Errorf("there is no table %q", name)
		}
		if err := tables[name](); err != nil {
			return err
		}
		fmt.Println()
	}
	return nil
}

func (b *bench) binary(name string) string { return filepath.Join(b.corpus, name, "binary") }

// programs compares Retyper with objdump, and one job with two.
func (b *bench) programs() error {
	fmt.Println("| Program | Instructions | objdump | Retyper | Times objdump | `--jobs 1` | Gain from 2 jobs | Median gain (quartiles) | Bytes per instruction |\n|---|---|---|---|---|---|---|---|---|")
	for _, name := range []string{"x64-krb5", "big-libc", "x64-gsl", "big-python"} {
		file := b.binary(name)
		costs, err := b.measure([]string{"objdump", "-d", file}, b.infer(file, "--jobs=2"), b.infer(file, "--jobs=1"))
		if err != nil {
			return err
		}
		dump, two, one := costs[0], costs[1], costs[2]
		fmt.Printf("| `%s` | %d | %.2f s | %.2f s | %.1f | %.2f s | %.2f | %s | %.0f |\n", name, two.instructions,
			dump.seconds, two.seconds, two.seconds/dump.seconds, one.seconds, one.seconds/two.seconds, quartiles(one, two), two.bytes/float64(two.instructions))
	}
	fmt.Println("\n| Target | Instructions a second |\n|---|---|")
	for _, name := range []string{"x64-krb5", "x86-krb5", "arm64-krb5", "arm-krb5", "mips-krb5", "pe64-gpgerror", "pe32-gpgerror"} {
		costs, err := b.measure(b.infer(b.binary(name)))
		if err != nil {
			return err
		}
		fmt.Printf("| `%s` | %.0f |\n", name, math.Round(float64(costs[0].instructions)/costs[0].seconds/1000)*1000)
	}
	return nil
}

// scale fits time and memory to a power of the number of instructions.
func (b *bench) scale() error {
	compiler, err := output("g++", "-print-prog-name=cc1plus")
	if err != nil {
		return err
	}
	var sizes, times, memories []float64
	fmt.Println("| Program | Instructions | Time | Peak memory |\n|---|---|---|---|")
	for _, name := range []string{"x64-adns", "x64-ctf", "x64-krb5", "big-libc", "x64-gsl", "big-python", "cc1plus"} {
		file, once := b.binary(name), *b
		if name == "cc1plus" {
			file, once.runs = compiler, 1
		}
		costs, err := once.measure(b.infer(file))
		if err != nil {
			return err
		}
		c := costs[0]
		sizes, times, memories = append(sizes, float64(c.instructions)), append(times, c.seconds), append(memories, c.bytes)
		fmt.Printf("| `%s` | %d | %.2f s | %.0f MiB |\n", name, c.instructions, c.seconds, c.bytes/(1<<20))
	}
	fmt.Printf("| Exponent | | %.2f | %.2f |\n", exponent(sizes, times), exponent(sizes, memories))
	return nil
}

// exponent is the slope of the least-squares line through the logarithms.
func exponent(xs, ys []float64) float64 {
	var n, sumX, sumY, sumXX, sumXY float64
	for i := range xs {
		x, y := math.Log(xs[i]), math.Log(ys[i])
		n, sumX, sumY, sumXX, sumXY = n+1, sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
	}
	return (n*sumXY - sumX*sumY) / (n*sumXX - sumX*sumX)
}

// worst runs each generated case at two sizes.
func (b *bench) worst() error {
	const size = 4000
	fmt.Println("| Case | Instructions at 10x | 1x | 10x | Time grows | Memory grows |\n|---|---|---|---|---|---|")
	for _, w := range worstCases {
		var commands [][]string
		for _, n := range []int{size, 10 * size} {
			file, err := b.assemble(w.write, n)
			if err != nil {
				return err
			}
			commands = append(commands, b.infer(file))
		}
		costs, err := b.measure(commands...)
		if err != nil {
			return err
		}
		small, large := costs[0], costs[1]
		fmt.Printf("| %s | %d | %.2f s | %.2f s | %.1f times | %.1f times |\n", w.name, large.instructions, small.seconds, large.seconds,
			large.seconds/small.seconds, large.bytes/small.bytes)
	}
	return nil
}

// other measures start-up, the solver alone, and angr.
func (b *bench) other() error {
	tiny, err := b.assemble(callChain, 1)
	if err != nil {
		return err
	}
	text := filepath.Join(b.scratch, "million.txt")
	count, err := b.millionConstraints(text)
	if err != nil {
		return err
	}
	small := b.binary("x64-nl")
	costs, err := b.measure(b.infer(tiny), []string{b.retyper, "solve", text, "--format=json"}, b.infer(small), []string{"objdump", "-d", small})
	if err != nil {
		return err
	}
	fmt.Printf("| Run | Time |\n|---|---|\n| Start-up: a two-function library that calls `close` | %.0f ms |\n", 1000*costs[0].seconds)
	fmt.Printf("| `retyper solve` on %d constraints | %.1f s |\n", count, costs[1].seconds)
	fmt.Printf("| `x64-nl`, Retyper | %.2f s |\n| `x64-nl`, objdump | %.2f s |\n", costs[2].seconds, costs[3].seconds)
	if b.python != "" {
		c, err := measureOnce([]string{b.python, "bench/peers/angr_types.py", small})
		if err != nil {
			return err
		}
		fmt.Printf("| `x64-nl`, angr | %.0f s |\n", c.seconds)
	}
	return nil
}

// millionConstraints writes the constraints of a generated program.
func (b *bench) millionConstraints(path string) (count int, err error) {
	file, err := b.assemble(sharedContext, 100_000)
	if err != nil {
		return 0, err
	}
	text, err := output(b.retyper, "infer", file, "--format=constraints")
	if err != nil {
		return 0, err
	}
	return strings.Count(text, "⊑"), os.WriteFile(path, []byte(text), 0o600)
}
