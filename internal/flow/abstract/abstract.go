// Package abstract interprets IR operations on what is known of each register before SSA: a
// number, an address, a frame offset, or an entry of a jump table. Discovery runs it along one
// path at a time, and ssa to a fixed point.
//
// A Registers belongs to one goroutine. It only reads the program.
package abstract

import (
	"slices"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/image"
	"github.com/retyper/retyper/internal/ir"
)

// Value is what is known of a register before SSA: enough to follow the stack pointer, to
// fold addresses that take several instructions, and to read jump tables.
type Value struct {
	Kind  Kind
	Count int32 // Index, Element, TableEntry: how many values the index has; 0 if not known
	N     int64
	Entry // apart, because the compiler keeps a struct of more than four fields in memory
}

// Entry is how a TableEntry is made from an element of its table.
type Entry struct {
	Size   uint8 // bytes
	Shift  uint8
	Signed bool
	Addend int64
}

// Kind says what the fields of a Value mean.
type Kind uint8

const (
	Unknown    Kind = iota
	Number          // N
	Address         // N
	FrameAddr       // the stack pointer on entry + N
	ImportAddr      // the address of the import in slot N
	EntryValue      // register N as it was on entry
	Index           // a number with a known range, perhaps scaled
	Element         // N + an index
	TableEntry      // Addend + (an element of the table at N) << Shift
)

// Constant reports whether N is the whole value.
func (a Value) Constant() bool { return a.Kind == Number || a.Kind == Address }

// Registers is the abstract state at one point of a function.
type Registers struct {
	p      *model.Program
	Known  ir.RegSet
	Values [ir.NumRegs]Value
	// gotSlots are the frame offsets at which the function keeps the base of its data.
	gotSlots []int64
}

// Binding is one register of a saved state.
type Binding struct {
	Reg ir.Reg
	Value
}

// Enter sets the state on entry to the function at an address.
func (r *Registers) Enter(p *model.Program, entry uint64) {
	r.p, r.Known, r.gotSlots = p, ir.RegSet{}, r.gotSlots[:0]
	r.Set(p.Machine.StackPointer, Value{Kind: FrameAddr})
	if p.GlobalPointer != 0 {
		r.Set(p.Machine.GlobalPointer, Value{Kind: Address, N: int64(p.GlobalPointer)})
	}
	if own := p.Machine.EntryAddress; own != ir.None {
		r.Set(own, Value{Kind: Address, N: int64(entry)})
	}
}

func (r *Registers) Get(reg ir.Reg) Value {
	if r.Known.Has(reg) {
		return r.Values[reg]
	}
	return Value{}
}

func (r *Registers) Set(reg ir.Reg, a Value) {
	if a.Kind == Unknown {
		r.Known.Remove(reg)
		return
	}
	if a.Kind == Address && r.p.Machine.PointerSize == 4 {
		a.N = int64(uint32(a.N))
	}
	r.Known.Add(reg)
	r.Values[reg] = a
}

func (r *Registers) Save(to []Binding) []Binding {
	for reg := range r.Known.All {
		if reg < ir.Flags {
			to = append(to, Binding{reg, r.Values[reg]})
		}
	}
	return to
}

func (r *Registers) Restore(from []Binding) {
	r.Known = ir.RegSet{}
	for _, b := range from {
		r.Set(b.Reg, b.Value)
	}
}

func (r *Registers) StackPointer() int64 { return r.Values[r.p.Machine.StackPointer].N }

// Call applies a call whose callee pops some bytes.
func (r *Registers) Call(pops int64) {
	r.Known = r.Known.Minus(r.p.Machine.Volatile)
	sp := r.p.Machine.StackPointer
	r.Set(sp, Value{Kind: FrameAddr, N: r.Values[sp].N + pops})
}

// Step applies any operation but a call, and returns the value that it defines.
func (r *Registers) Step(in *ir.Inst) Value {
	if in.Op == ir.Store {
		if c := r.Get(in.C); c.Kind == Address && uint64(c.N) == r.p.Image.GOT && len(r.gotSlots) < maxGOTSlots {
			if at := r.Effective(in); at.Kind == FrameAddr {
				r.gotSlots = append(r.gotSlots, at.N)
			}
		}
	}
	if in.Dst == ir.None {
		return Value{}
	}
	a := r.evaluate(in)
	if in.Dst == r.p.Machine.StackPointer && a.Kind != FrameAddr {
		a = Value{Kind: FrameAddr, N: model.DynamicFrame}
	}
	r.Set(in.Dst, a)
	return r.Get(in.Dst)
}

const maxGOTSlots = 8

func (r *Registers) Second(in *ir.Inst) Value {
	if in.B == ir.None {
		return Value{Kind: Number, N: in.Imm}
	}
	return r.Get(in.B)
}

func (r *Registers) evaluate(in *ir.Inst) Value {
	a, narrow := r.Get(in.A), int(in.Size) < r.p.Machine.PointerSize
	switch in.Op {
	case ir.Const:
		return Value{Kind: Number, N: in.Imm}
	case ir.Address:
		return Value{Kind: Address, N: in.Imm}
	case ir.Copy:
		if !narrow || a.Kind == Number || a.Kind == Index || a.Kind == TableEntry {
			return a
		}
	case ir.Load:
		return r.load(in)
	case ir.Lea:
		if !narrow {
			return r.Effective(in)
		}
	case ir.Add:
		if completesConstant := a.Kind == Number && in.B == ir.None && r.p.Machine.ExtendsInts; !narrow || completesConstant {
			return r.completed(a, r.sum(a, r.Second(in)))
		}
	case ir.Sub:
		if b := r.Second(in); !narrow && b.Kind == Number {
			return r.sum(a, Value{Kind: Number, N: -b.N})
		}
	case ir.And, ir.Or:
		return bitwise(in.Op, a, r.Second(in))
	case ir.Shl:
		if a.Kind == TableEntry && a.Addend == 0 && in.B == ir.None {
			a.Shift += uint8(in.Imm)
			return a
		} else if a.Kind == Index {
			return a
		} else if a.Kind == Number && in.B == ir.None && !narrow {
			return Value{Kind: Number, N: a.N << (in.Imm & 63)}
		}
	case ir.Extend:
		if a.Kind == TableEntry && a.Shift == 0 {
			a.Signed = a.Signed || in.Sign == ir.Signed && in.From == a.Size
			return a
		} else if a.Kind == Index {
			return a
		}
	}
	return Value{}
}

// completed makes an Address of a function's, once the lower part is added to the upper.
//
//	lui v0, %hi(f); addiu v0, v0, %lo(f); jalr v0
func (r *Registers) completed(upper, sum Value) Value {
	if r.p.Machine.UpperShift == 0 || sum.Kind != Number || !r.p.MayBeUpperPart(upper.N) || !r.p.IsAbsolute(sum.N) {
		return sum
	}
	if section := r.p.Image.Section(r.p.Wrap(sum.N)); section != nil && (section.Kind <= image.Stubs || section.Kind == image.Extern) {
		sum.Kind = Address
	}
	return sum
}

func bitwise(op ir.Op, a, b Value) Value {
	const largestMask = 1 << 10
	switch {
	case b.Kind != Number:
	case op == ir.Or && a.Kind == Number:
		return Value{Kind: Number, N: a.N | b.N}
	case op == ir.Or:
	case a.Kind == Number, a.Kind == FrameAddr && b.N < 0:
		a.N &= b.N
		return a
	case b.N > 0 && b.N < largestMask:
		return Value{Kind: Index, Count: int32(b.N + 1)}
	}
	return Value{}
}

func (r *Registers) sum(a, b Value) Value {
	if a.Constant() && (!b.Constant() || b.Kind == Address) {
		a, b = b, a
	}
	switch {
	case !b.Constant():
		return Value{}
	case a.Constant(), b.Kind == Number && (a.Kind == FrameAddr || a.Kind == Element):
		a.N += b.N
		return a
	case a.Kind == TableEntry:
		a.Addend += b.N
		return a
	case b.Kind == Address || r.p.IsAbsolute(b.N) || r.p.MayBeUpperPart(b.N) || !r.p.Image.Relocatable && r.p.Image.Section(uint64(b.N)) != nil:
		return Value{Kind: Element, N: b.N, Count: a.Count}
	}
	return Value{}
}

// Effective evaluates A + B*Scale + Imm.
func (r *Registers) Effective(in *ir.Inst) Value {
	offset := Value{Kind: Number, N: in.Imm}
	switch b := r.Get(in.B); {
	case in.Attr&ir.Thread != 0:
		return Value{}
	case in.A == ir.None && in.B == ir.None:
		if in.Op != ir.Lea {
			offset.Kind = Address
		}
		return offset
	case in.B == ir.None:
		return r.sum(r.Get(in.A), offset)
	case in.A == ir.None && b.Kind == Index && in.Imm == 0:
		return b
	case in.A == ir.None:
		return r.sum(Value{Count: r.countOf(b)}, offset)
	case in.Op != ir.Lea && b.Kind == TableEntry: // one table gives the index into another
		return r.sum(r.sum(r.Get(in.A), offset), Value{Count: r.countOf(b)})
	case in.Scale > 1 && b.Kind == TableEntry:
		for scale := in.Scale; scale > 1; scale /= 2 {
			b.Shift++
		}
		return r.sum(r.sum(r.Get(in.A), b), offset)
	case in.Scale > 1:
		return r.sum(r.sum(r.Get(in.A), offset), Value{Count: b.Count})
	default:
		return r.sum(r.sum(r.Get(in.A), b), offset)
	}
}

// countOf is how many values an index has, or 0 if that is not known. A sparse switch takes the
// index into its jump table from a table of bytes, which MSVC puts in the code.
func (r *Registers) countOf(index Value) int32 {
	if index.Kind != TableEntry {
		return index.Count
	}
	addr := r.p.Wrap(index.N)
	if table := r.p.Image.Bytes(addr); index.Size == 1 && index.Count > 0 && int(index.Count) <= len(table) && r.p.IsCode(addr) {
		return int32(slices.Max(table[:index.Count])) + 1
	}
	return 0
}

func (r *Registers) load(in *ir.Inst) Value {
	at, m := r.Effective(in), r.p.Image
	if at.Kind == TableEntry && at.Addend != 0 {
		at = Value{Kind: Element, N: at.Addend}
	}
	word := int(in.Size) == r.p.Machine.PointerSize
	switch at.Kind {
	case Element:
		entry := Entry{Size: in.Size, Signed: in.Size == 4 && r.p.Machine.ExtendsInts}
		return Value{Kind: TableEntry, N: at.N, Count: at.Count, Entry: entry}
	case FrameAddr:
		for _, offset := range r.gotSlots {
			if offset == at.N && word {
				return Value{Kind: Address, N: int64(m.GOT)}
			}
		}
	case Address, Number:
		addr := r.p.Wrap(at.N)
		section := m.Section(addr)
		isNull := at.Kind == Number && addr < model.LowestAddress // even if firmware has code there
		if section == nil || section.Kind == image.Data || !word || isNull {
			break
		}
		if offset, ok := m.Thread.OffsetIn(addr); ok {
			return Value{Kind: Number, N: offset}
		}
		if m.ImportAt(addr) != nil {
			return Value{Kind: ImportAddr, N: int64(addr)}
		}
		if target, ok := m.PointerAt(addr); ok {
			return Value{Kind: Address, N: int64(target)}
		}
		if literal, ok := m.Uint(addr, int(in.Size)); ok && section.Kind != image.ReadOnly {
			return Value{Kind: Number, N: SignExtend(literal, in.Size)}
		}
	}
	return Value{}
}

func SignExtend(value uint64, size uint8) int64 {
	shift := 64 - 8*min(size, 8)
	return int64(value<<shift) >> shift
}
