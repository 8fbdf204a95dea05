package flow

import (
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// abstract is what is known of a register before SSA: enough to follow the stack pointer, to
// fold addresses that take several instructions, and to read jump tables.
type abstract struct {
	kind   abstractKind
	size   uint8 // tableEntry: bytes
	shift  uint8 // tableEntry
	signed bool  // tableEntry
	count  int32 // index, element, tableEntry: how many values the index has; 0 if not known
	n      int64
	addend int64 // tableEntry
}

type abstractKind uint8

const (
	unknown    abstractKind = iota
	number                  // n
	address                 // n
	frameAddr               // the stack pointer on entry + n
	importAddr              // the address of the import in slot n
	entryValue              // register n as it was on entry
	index                   // a number with a known range, perhaps scaled
	element                 // n + an index
	tableEntry              // addend + (an element of the table at n) << shift
)

// dynamicFrame is where the stack pointer is taken to be after it moves by an unknown amount.
// It keeps arguments pushed from there apart from the fixed frame.
const dynamicFrame = -1 << 28

func (a abstract) constant() bool { return a.kind == number || a.kind == address }

// registers is the abstract state at one point of a function.
type registers struct {
	p     *Program
	known ir.RegSet
	value [ir.NumRegs]abstract
	// gotSlots are the frame offsets at which the function keeps the base of its data.
	gotSlots []int64
}

// binding is one register of a saved state.
type binding struct {
	reg ir.Reg
	abstract
}

func (r *registers) enter(p *Program) {
	r.p, r.known, r.gotSlots = p, ir.RegSet{}, r.gotSlots[:0]
	r.set(p.Machine.StackPointer, abstract{kind: frameAddr})
}

func (r *registers) get(reg ir.Reg) abstract {
	if r.known.Has(reg) {
		return r.value[reg]
	}
	return abstract{}
}

func (r *registers) set(reg ir.Reg, a abstract) {
	if a.kind == unknown {
		r.known.Remove(reg)
		return
	}
	if a.kind == address && r.p.Machine.PointerSize == 4 {
		a.n = int64(uint32(a.n))
	}
	r.known.Add(reg)
	r.value[reg] = a
}

func (r *registers) save(to []binding) []binding {
	for reg := range r.known.All {
		if reg < ir.Flags {
			to = append(to, binding{reg, r.value[reg]})
		}
	}
	return to
}

func (r *registers) restore(from []binding) {
	r.known = ir.RegSet{}
	for _, b := range from {
		r.set(b.reg, b.abstract)
	}
}

func (r *registers) stackPointer() int64 { return r.value[r.p.Machine.StackPointer].n }

// call applies a call whose callee pops some bytes.
func (r *registers) call(pops int64) {
	r.known = r.known.Minus(r.p.Machine.Volatile)
	sp := r.p.Machine.StackPointer
	r.set(sp, abstract{kind: frameAddr, n: r.value[sp].n + pops})
}

// step applies any operation but a call, and returns the value that it defines.
func (r *registers) step(in *ir.Inst) abstract {
	if in.Op == ir.Store {
		if c := r.get(in.C); c.kind == address && uint64(c.n) == r.p.Image.GOT && len(r.gotSlots) < maxGOTSlots {
			if at := r.effective(in); at.kind == frameAddr {
				r.gotSlots = append(r.gotSlots, at.n)
			}
		}
	}
	if in.Dst == ir.None {
		return abstract{}
	}
	a := r.evaluate(in)
	if in.Dst == r.p.Machine.StackPointer && a.kind != frameAddr {
		a = abstract{kind: frameAddr, n: dynamicFrame}
	}
	r.set(in.Dst, a)
	return r.get(in.Dst)
}

const maxGOTSlots = 8

func (r *registers) second(in *ir.Inst) abstract {
	if in.B == ir.None {
		return abstract{kind: number, n: in.Imm}
	}
	return r.get(in.B)
}

func (r *registers) evaluate(in *ir.Inst) abstract {
	a, narrow := r.get(in.A), int(in.Size) < r.p.Machine.PointerSize
	switch in.Op {
	case ir.Const:
		return abstract{kind: number, n: in.Imm}
	case ir.Address:
		return abstract{kind: address, n: in.Imm}
	case ir.Copy:
		if !narrow || a.kind == number || a.kind == index || a.kind == tableEntry {
			return a
		}
	case ir.Load:
		return r.load(in)
	case ir.Lea:
		if !narrow {
			return r.effective(in)
		}
	case ir.Add:
		if !narrow {
			return r.sum(a, r.second(in))
		}
	case ir.Sub:
		if b := r.second(in); !narrow && b.kind == number {
			return r.sum(a, abstract{kind: number, n: -b.n})
		}
	case ir.And, ir.Or:
		return bitwise(in.Op, a, r.second(in))
	case ir.Shl:
		if a.kind == tableEntry && in.B == ir.None {
			a.shift += uint8(in.Imm)
			return a
		} else if a.kind == index {
			return a
		}
	case ir.Extend:
		if a.kind == tableEntry && a.shift == 0 {
			a.signed = a.signed || in.Sign == ir.Signed && in.From == a.size
			return a
		} else if a.kind == index {
			return a
		}
	}
	return abstract{}
}

func bitwise(op ir.Op, a, b abstract) abstract {
	const largestMask = 1 << 10
	switch {
	case b.kind != number:
	case op == ir.Or && a.kind == number:
		return abstract{kind: number, n: a.n | b.n}
	case op == ir.Or:
	case a.kind == number, a.kind == frameAddr && b.n < 0:
		a.n &= b.n
		return a
	case b.n > 0 && b.n < largestMask:
		return abstract{kind: index, count: int32(b.n + 1)}
	}
	return abstract{}
}

func (r *registers) sum(a, b abstract) abstract {
	if a.constant() && (!b.constant() || b.kind == address) {
		a, b = b, a
	}
	switch {
	case !b.constant():
		return abstract{}
	case a.constant(), b.kind == number && (a.kind == frameAddr || a.kind == element):
		a.n += b.n
		return a
	case a.kind == tableEntry:
		a.addend += b.n
		return a
	case b.kind == address || r.p.IsAbsolute(b.n) || !r.p.Image.Relocatable && r.p.Image.Section(uint64(b.n)) != nil:
		return abstract{kind: element, n: b.n, count: a.count}
	}
	return abstract{}
}

// effective evaluates A + B*Scale + Imm.
func (r *registers) effective(in *ir.Inst) abstract {
	offset := abstract{kind: number, n: in.Imm}
	switch b := r.get(in.B); {
	case in.Attr&ir.Thread != 0:
		return abstract{}
	case in.A == ir.None && in.B == ir.None:
		if in.Op != ir.Lea {
			offset.kind = address
		}
		return offset
	case in.B == ir.None:
		return r.sum(r.get(in.A), offset)
	case in.A == ir.None && b.kind == index && in.Imm == 0:
		return b
	case in.A == ir.None:
		return r.sum(abstract{count: b.count}, offset)
	case in.Op != ir.Lea && b.kind == tableEntry: // one table gives the index into another
		return r.sum(r.sum(r.get(in.A), offset), abstract{})
	case in.Scale > 1 && b.kind == tableEntry:
		for scale := in.Scale; scale > 1; scale /= 2 {
			b.shift++
		}
		return r.sum(r.sum(r.get(in.A), b), offset)
	case in.Scale > 1:
		return r.sum(r.sum(r.get(in.A), offset), abstract{count: b.count})
	default:
		return r.sum(r.sum(r.get(in.A), b), offset)
	}
}

func (r *registers) load(in *ir.Inst) abstract {
	at, m := r.effective(in), r.p.Image
	if at.kind == tableEntry && at.addend != 0 {
		at = abstract{kind: element, n: at.addend}
	}
	word := int(in.Size) == r.p.Machine.PointerSize
	switch at.kind {
	case element:
		return abstract{kind: tableEntry, n: at.n, size: in.Size, count: at.count}
	case frameAddr:
		for _, offset := range r.gotSlots {
			if offset == at.n && word {
				return abstract{kind: address, n: int64(m.GOT)}
			}
		}
	case address, number:
		addr := r.p.wrap(at.n)
		section := m.Section(addr)
		if section == nil || section.Kind == image.Data || !word {
			break
		}
		if m.ImportAt(addr) != nil {
			return abstract{kind: importAddr, n: int64(addr)}
		}
		if target, ok := m.PointerAt(addr); ok {
			return abstract{kind: address, n: int64(target)}
		}
		if literal, ok := m.Uint(addr, int(in.Size)); ok && section.Kind != image.ReadOnly {
			return abstract{kind: number, n: signExtend(literal, in.Size)}
		}
	}
	return abstract{}
}

func signExtend(value uint64, size uint8) int64 {
	shift := 64 - 8*min(size, 8)
	return int64(value<<shift) >> shift
}
