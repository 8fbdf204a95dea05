package static

import (
	"context"
	"hash/fnv"
	"slices"

	"github.com/retyper/retyper/internal/flow/abstract"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/flow/syscalls"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/parallel"
)

// A change to what this file computes needs the shipped patterns to be generated again.

// describe returns the pattern of each function of a program. A callee is an index into p.Functions or,
// from len(p.Functions) on, into p.Imports.
func describe(ctx context.Context, p *model.Program, pool parallel.Pool) ([]pattern, error) {
	patterns, describers := make([]pattern, len(p.Functions)), parallel.PerWorker[describer](pool)
	kernel := syscalls.New(p)
	err := pool.Each(ctx, "library code", len(patterns), func(worker, i int) {
		d := describers[worker]
		d.p, d.kernel = p, kernel
		patterns[i] = d.describe(p.Functions[i])
	})
	return patterns, err
}

// describer describes one function after another.
type describer struct {
	abstract.Walker
	p      *model.Program
	kernel *syscalls.Kernel // nil if there is none

	pattern
	f              *model.Function
	texts, numbers []feature
}

// A large function keeps only the features with the lowest hashes. Two versions of it still keep
// mostly the same ones.
const mostTexts, mostNumbers, mostCallees = 12, 28, 48

func (d *describer) describe(f *model.Function) pattern {
	d.pattern, d.f, d.texts, d.numbers = pattern{}, f, d.texts[:0], d.numbers[:0]
	d.Sample(d.p, f.Body, func(i int32) { d.operation(&f.Body.Code[i]) })
	if d.kernel != nil {
		for _, site := range d.kernel.Sites(f, &d.Walker) {
			d.texts = append(d.texts, textFeature('k', []byte(site.Name)))
		}
	}
	d.features = lowest(slices.Concat(lowest(d.texts, mostTexts), lowest(d.numbers, mostNumbers)), mostTexts+mostNumbers)
	return d.pattern
}

func lowest(features []feature, most int) []feature {
	slices.Sort(features)
	features = slices.Compact(features)
	return features[:min(len(features), most)]
}

func (d *describer) operation(in *ir.Inst) {
	result := d.Result(in)
	switch {
	case in.Op == ir.Nop, in.Op == ir.Trap, in.Op == ir.Jump && in.A == ir.None:
		return
	case in.Dst == d.p.Machine.GlobalPointer && in.Dst != ir.None:
		return
	case in.Op == ir.Call:
		d.call(in)
	case result.Kind == abstract.ImportAddr:
		d.refer(d.p.ImportAt(uint64(result.N)))
		return
	case result.Constant(): // a linker rewrites the instructions that load an address or an offset
		d.constant(in, result)
		return
	case in.Op == ir.Load || in.Op == ir.Store:
		d.access(in)
	default:
		d.arithmetic(in, result)
	}
	d.size++
	base := in.A
	if in.Op == ir.Call && (base == ir.None || d.Get(base).Constant()) {
		in, base = &ir.Inst{Op: ir.Call}, ir.None
	} else if (in.Op == ir.Load || in.Op == ir.Store) && d.Effective(in).Constant() {
		base = ir.None
	}
	d.shape += shapeOf(in, base) // a sum does not depend on the order in which blocks were decoded
}

// shapeOf hashes an operation whose first operand is a.
func shapeOf(in *ir.Inst, a ir.Reg) uint32 {
	var packed uint64
	for _, b := range [...]uint8{uint8(in.Op), in.Size, uint8(in.Cond), uint8(in.Sign), lasting(in.Dst), lasting(a), lasting(in.B), lasting(in.C)} {
		packed = packed<<8 | uint64(b)
	}
	return uint32(mix(packed))
}

// lasting makes all temporaries alike.
func lasting(r ir.Reg) uint8 { return uint8(min(r, ir.Temp)) }

func (d *describer) call(in *ir.Inst) {
	switch {
	case d.Get(in.A).Constant(): // a MIPS linker makes it a direct call only if that reaches
		d.refer(d.p.Resolve(d.p.Wrap(d.Get(in.A).N)))
	case in.A != ir.None:
		d.number('i', 0)
	case in.Attr&model.ToImport != 0:
		d.refer(d.p.ImportAt(uint64(in.Imm)))
	default:
		d.refer(model.Destination{Entry: uint64(in.Imm)})
	}
}

// refer adds a callee. An indirect function counts as its resolver.
func (d *describer) refer(to model.Destination) {
	callee, first := d.p.ByEntry[to.Entry], 0
	if to.Imported != nil {
		if resolver := d.p.Image.ImportAt(to.Slot).Resolver; resolver != 0 {
			callee = d.p.ByEntry[resolver]
		} else {
			callee, first = to.Imported, len(d.p.Functions)
		}
	}
	if callee == nil || callee == d.f || len(d.callees) == mostCallees {
		return
	}
	if index := int32(first + callee.Index); !slices.Contains(d.callees, index) {
		d.callees = append(d.callees, index)
	}
}

func (d *describer) constant(in *ir.Inst, value abstract.Value) {
	const pageSize, mostThreadBytes = 1 << 12, 1 << 9
	addr := d.p.Wrap(value.N)
	switch isAddress := value.Kind == abstract.Address || d.p.IsAbsolute(value.N); {
	case in.Op == ir.Copy:
	case isAddress && addr%pageSize == 0 && d.p.Machine.Link != ir.None: // likely only the first half of an address
	case isAddress:
		d.address(addr)
	case in.Op == ir.Load: // a literal, which is most often an offset that the linker has filled in
	case value.N <= -8 && value.N > -mostThreadBytes && value.N%4 == 0: // likely the offset of a thread's variable
	default:
		d.number('n', value.N)
	}
}

func (d *describer) address(addr uint64) {
	if d.p.IsCode(addr) && d.p.ByEntry[addr] != nil {
		d.refer(model.Destination{Entry: addr})
		return
	}
	const shortest = 2
	if section := d.p.Image.Section(addr); section != nil && section.Kind == image.Stubs {
		d.refer(d.p.Resolve(addr))
	} else if section != nil && section.Kind == image.Extern && d.p.Image.ImportAt(addr&^d.p.Machine.ModeBit) != nil {
		d.refer(d.p.ImportAt(addr &^ d.p.Machine.ModeBit))
	} else if text, ok := d.p.StringAt(addr); ok && len(text) >= shortest && section.Kind != image.Data {
		d.texts = append(d.texts, textFeature('s', text))
	}
}

func (d *describer) access(in *ir.Inst) {
	const largestOffset = 1 << 12
	at := d.Effective(in)
	switch {
	case at.Constant():
		addr := d.p.Wrap(at.N)
		if section := d.p.Image.Section(addr); section != nil && section.Kind == image.ReadOnly {
			_, isPointer := d.p.Image.PointerAt(addr)
			if value, ok := d.p.Image.Uint(addr, int(min(in.Size, 8))); ok && !isPointer && !d.p.IsAbsolute(int64(value)) {
				d.number('n', int64(value))
			}
		}
	case at.Kind != abstract.Unknown, in.Imm > largestOffset, in.Imm < -largestOffset:
	case in.Attr&ir.Thread != 0 && in.Imm < 0:
	default:
		d.number('m', in.Imm<<16|int64(in.Size)<<8|int64(in.Op))
	}
}

func (d *describer) arithmetic(in *ir.Inst, result abstract.Value) {
	hasImmediate := in.Op >= ir.Lea && in.Op <= ir.Test && in.B == ir.None
	switch {
	case result.Kind == abstract.FrameAddr, result.Kind == abstract.Element, d.p.IsAbsolute(in.Imm):
	case hasImmediate && (in.Op == ir.Lea || in.Op == ir.Add):
		d.number('+', in.Imm)
	case hasImmediate && in.Op == ir.Sub:
		d.number('+', -in.Imm)
	case hasImmediate && (in.Op == ir.Shl || in.Op == ir.Shr):
		d.number(byte(in.Op), in.Imm)
	case hasImmediate:
		d.number('n', in.Imm)
	case in.Op == ir.Mul, in.Op == ir.Div, in.Op >= ir.FloatOp && in.Op <= ir.ToInt:
		d.number(byte(in.Op), int64(in.Size))
	}
}

func (d *describer) number(class byte, n int64) {
	if n == int64(uint32(n)) { // however a 32-bit constant was extended
		n = int64(int32(n))
	}
	d.numbers = append(d.numbers, feature(mix(mix(uint64(n))+uint64(class))))
}

func textFeature(class byte, text []byte) feature {
	const longest = 64
	h := fnv.New64a()
	_, _ = h.Write(text[:min(len(text), longest)]) // it cannot fail
	return feature(mix(h.Sum64() + uint64(class)))
}

// mix spreads each bit of x over the result.
func mix(x uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	for range 3 {
		x = (x + 1) * golden
		x ^= x >> 32
	}
	return x
}
