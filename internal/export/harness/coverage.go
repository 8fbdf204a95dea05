package harness

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/lift"
)

const (
	maxProbes     = 1 << 18 // about 3 MB of C
	probesPerLine = 12
)

// coverage returns C that gives libFuzzer the block coverage of a library that has no instrumentation,
// by a breakpoint on each block. It is empty where that is not needed or not possible.
func (lib *Library) coverage(functions []*ctype.Function, warn func(string, ...any)) string {
	if !lib.isLoaded() || slices.ContainsFunc(lib.Image.Imports, isInstrumentation) {
		return ""
	}
	const advice = "so the fuzzer is blind unless RETYPER_LIBRARY names an instrumented build"
	machine, err := lift.For(lib.Image)
	if err != nil || lib.Image.Target.Arch != "x86-64" {
		warn("the library has no instrumentation and is not for x86-64, %s", advice)
		return ""
	}
	var probes []uint64
	for _, f := range functions {
		probes = append(probes, blockStarts(machine, f)...)
	}
	slices.Sort(probes)
	probes = slices.Compact(probes)
	if len(probes) == 0 || len(probes) > maxProbes {
		warn("the library has %d blocks, and the harness can watch from 1 to %d, %s", len(probes), maxProbes, advice)
		return ""
	}
	hash := fnv.New64a()
	hash.Write(lib.File)
	var table strings.Builder
	for line := range slices.Chunk(probes, probesPerLine) {
		table.WriteString("\n   ")
		for _, address := range line {
			fmt.Fprintf(&table, " %#x,", address)
		}
	}
	sum := fmt.Sprintf("%#xull", hash.Sum64())
	return strings.NewReplacer("@PROBES@", table.String(), "@PATH@", quote(lib.loadPath()), "@HASH@", sum).Replace(coverageText)
}

func isInstrumentation(i image.Import) bool {
	return strings.HasPrefix(i.Name, "__sanitizer_cov_") || strings.HasPrefix(i.Name, "__afl_")
}

// blockStarts returns the first addresses of the basic blocks of f. A breakpoint in data or inside an
// instruction would cause a crash, so it returns none unless all of f decodes and its jumps agree with that.
func blockStarts(lifter ir.Lifter, f *ctype.Function) []uint64 {
	starts, isInstruction := []uint64{f.Address}, map[uint64]bool{}
	var code []ir.Inst
	for at, end := f.Address, f.Address+f.Size; at < end; {
		var ok bool
		isInstruction[at] = true
		if code, at, ok = lifter.Lift(code[:0], at); !ok || at > end {
			return nil
		}
		for _, in := range code {
			isDirect := in.Op == ir.Branch || in.Op == ir.Jump && in.A == ir.None
			if target := uint64(in.Imm); isDirect && f.Address <= target && target < end {
				starts = append(starts, target)
			}
			// What follows a jump may be a case of a switch.
			if (in.Op == ir.Branch || in.Op == ir.Jump) && at < end {
				starts = append(starts, at)
			}
		}
	}
	if slices.ContainsFunc(starts, func(at uint64) bool { return !isInstruction[at] }) {
		return nil
	}
	return starts
}
