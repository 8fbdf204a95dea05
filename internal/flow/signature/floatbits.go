package signature

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// A soft-float helper is linked into the program and loses its name when that is stripped. It
// shows itself by taking its parameters apart at the bounds of IEEE 754's fields:
//
//	srl a5, a0, 23; andi a5, a5, 255   // the exponent of a float
//	lsl r2, r1, #1; lsr r2, r2, #21    // that of a double, in its high word

// floatFormat is where a float has its exponent, in the register that holds its top.
type floatFormat struct {
	size            int64
	exponent, width int // the lowest bit of the field, and its bits
}

func formatsOf(m *ir.Machine) []floatFormat {
	return []floatFormat{{4, 23, 8}, {8, 8*m.PointerSize - 12, 11}}
}

// bitRange is some bits of a parameter's register, which a value holds from its bit at.
type bitRange struct {
	entry          model.Value
	low, width, at int
}

// findFloatHelpers declares the helpers that have no name.
func (s *finder) findFloatHelpers() {
	m := s.p.Machine
	// An Arm or a MIPS file may not say which it has.
	hasSoftFloats := m.ABI == ir.AAPCS32 || m.ABI == ir.O32 || m.ABI == ir.RISCV && m.WidestFloat < 8
	if !hasSoftFloats {
		return
	}
	s.each(s.p.Functions, func(s *finder, f *model.Function) {
		if f.Known == nil && f.Symbol == "" && f.Origin.Library == "" && onlyComputes(f) {
			s.recogniseFloatHelper(f)
		}
	})
}

// onlyComputes reports whether a short function works on integer registers, and touches no memory through them.
func onlyComputes(f *model.Function) bool {
	const mostNodes = 4000
	isForeign := func(n model.Node) bool {
		return n.Op == ir.Store && n.Attr&model.InFrame == 0 || n.Op == ir.FloatOp || n.Op == ir.ToFloat || n.Op == ir.ToInt
	}
	return len(f.Nodes) <= mostNodes && len(f.Reaches) == 0 && f.StackBytes == 0 && !slices.ContainsFunc(f.Nodes, isForeign)
}

func (s *finder) recogniseFloatHelper(f *model.Function) {
	m, unpacked := f.Machine, unpackedFloats(f)
	entry := func(i int) model.Value { return model.Find(f.Entries, model.Loc(m.IntArgs[i])) }
	var params []*ctype.Type
	words := 0
	for len(params) < 2 {
		format := unpacked[entry(words)]
		if high := unpacked[entry(words+1)]; m.PointerSize == 4 && !m.BigEndian && high.size == 8 {
			format = high
		}
		if format.size == 0 || len(params) == 1 && format.size != params[0].Size {
			break
		}
		params, words = append(params, format.ctype()), words+max(int(format.size)/m.PointerSize, 1)
	}
	result := packedFloat(f, params)
	switch {
	case len(params) == 0: // it may convert an integer
		if result == nil || !normalises(f) || !computesWith(f, entry(0)) || computesWith(f, entry(8/m.PointerSize)) {
			return
		}
		params = append(params, &ctype.Type{Kind: ctype.Int, Size: integerSize(f, entry(0), entry(1))})
	case len(params) == 1 && computesWith(f, entry(words)): // it takes more, as ldexp does
		return
	case result == nil && len(params) == 2: // it compares
		result = intType
	case result == nil:
		result = &ctype.Type{Kind: ctype.Unknown, Size: s.resultSize(f)}
	}
	declareHelper(s.p, withSoftFloats(m), f, fmt.Sprintf("sub_%x", s.p.Address(f)), result, params)
}

func (format floatFormat) ctype() *ctype.Type {
	return &ctype.Type{Kind: ctype.Float, Size: format.size}
}

// computesWith reports whether a value is an operand of integer arithmetic or of a comparison.
func computesWith(f *model.Function, v model.Value) bool {
	return v != model.Undefined && slices.ContainsFunc(f.Nodes, func(n model.Node) bool {
		return n.Op >= ir.Add && n.Op <= ir.Extend && (f.Source(n.A, 0) == v || f.Source(n.B, 0) == v)
	})
}

// integerSize is that of a parameter that begins in the first of two registers.
func integerSize(f *model.Function, first, second model.Value) int64 {
	// A long is shifted or normalised whole. An int is first extended, or takes the instructions for words.
	asInt := func(n model.Node) bool { return f.Source(n.A, 0) == first && (n.Size == 4 || n.Op == ir.Extend) }
	if f.Machine.PointerSize == 4 && computesWith(f, second) || f.Machine.PointerSize == 8 && !slices.ContainsFunc(f.Nodes, asInt) {
		return 8
	}
	return 4
}

// resultSize is 8 if a function sets the bytes of a result beyond the first four.
func (s *finder) resultSize(f *model.Function) (size int64) {
	markUses(f)
	size = 4
	for i := range f.Exits {
		regs := f.Machine.IntResults
		if f.Machine.PointerSize == 8 {
			size = max(size, int64(s.widthOf(f, f.Exits[i].In(model.Loc(regs[0]))).firm))
		} else if s.setUp(f, f.Exits[i].In(model.Loc(regs[1]))).deliberate {
			size = 8
		}
	}
	return size
}

// packedFloat returns the type of the float whose exponent a function shifts into place, or nil.
// Arithmetic gives the type of its operands, and a conversion another.
func packedFloat(f *model.Function, params []*ctype.Type) *ctype.Type {
	formats := formatsOf(f.Machine)
	if len(params) == 0 || len(params) == 1 && params[0].Size == 4 {
		slices.Reverse(formats)
	}
	for _, format := range formats {
		shiftsExponent := func(n model.Node) bool {
			if n.Op != ir.Shl || n.Attr&model.Immediate == 0 || n.Imm != int64(format.exponent) {
				return false
			}
			_, buildsConstant := f.Constant(n.A)
			return !buildsConstant
		}
		if (len(params) < 2 || format.size == params[0].Size) && slices.ContainsFunc(f.Nodes, shiftsExponent) {
			return format.ctype()
		}
	}
	return nil
}

// normalises reports whether a function shifts a number left by a count of its leading zeros, which
// takes an instruction or a call.
func normalises(f *model.Function) bool {
	shifts := func(n model.Node) bool { return n.Op == ir.Shl && n.Attr&model.Immediate == 0 }
	counts := func(n model.Node) bool { return n.Op == ir.Mix && n.B == model.Undefined || n.Op == ir.Call }
	return slices.ContainsFunc(f.Nodes, shifts) && slices.ContainsFunc(f.Nodes, counts)
}

// unpackedFloats finds the parameters whose exponent is taken out, or whose magnitude is compared with infinity.
func unpackedFloats(f *model.Function) map[model.Value]floatFormat {
	found, ranges := map[model.Value]floatFormat{}, make([]bitRange, len(f.Nodes))
	for range 2 { // the nodes of a Phi come before its operands
		for v := range f.Nodes {
			ranges[v] = rangeOf(f, model.Value(v), ranges)
		}
	}
	for v := range f.Nodes {
		n := &f.Nodes[v]
		for _, format := range formatsOf(f.Machine) {
			if r := ranges[v]; r.low == format.exponent && r.width == format.width {
				found[r.entry] = format
			}
			for _, pair := range [...][2]model.Value{{n.A, n.B}, {n.B, n.A}} {
				if n.Op == ir.Compare && isMagnitude(ranges[pair[0]], format) && isInfinity(f, pair[1], format) {
					found[ranges[pair[0]].entry] = format
				}
			}
		}
	}
	delete(found, model.Undefined)
	return found
}

func isMagnitude(r bitRange, format floatFormat) bool {
	return r.low == 0 && r.at == 0 && r.width == format.exponent+format.width
}

func isInfinity(f *model.Function, v model.Value, format floatFormat) bool {
	n, ok := f.Constant(v)
	distance := n - (1<<format.width-1)<<format.exponent
	return ok && distance >= -2 && distance <= 1
}

// rangeOf follows the bits of a parameter through shifts and masks. Adding a constant or flipping
// the sign leaves the fields where they are.
func rangeOf(f *model.Function, v model.Value, ranges []bitRange) bitRange {
	n := &f.Nodes[v]
	if n.Op == model.Entry {
		return bitRange{entry: v, width: 8 * f.Machine.PointerSize}
	}
	if n.Op == model.Phi { // of a conditional instruction, the operand that it computes
		var best bitRange
		for _, operand := range f.Operands(n) {
			if r := ranges[operand]; r.width > 0 && (best.width == 0 || r.width < best.width) {
				best = r
			}
		}
		return best
	}
	r, constant, isConstant := ranges[n.A], n.Imm, n.Attr&model.Immediate != 0
	if c, ok := f.Constant(n.B); ok {
		constant, isConstant = c, true
	} else if c, ok := f.Constant(n.A); ok && n.Op == ir.And {
		r, constant, isConstant = ranges[n.B], c, true
	}
	top := 8 * int(n.Size)
	switch {
	case n.Op == model.Kept:
		return r
	case n.Op == ir.Copy, isConstant && (n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Xor):
		return r.within(0, top)
	case n.Op == ir.Extend:
		return r.within(0, 8*int(n.From))
	case !isConstant:
	case n.Op == ir.Shl:
		r.at += int(constant & 63)
		return r.within(0, top)
	case n.Op == ir.Shr:
		r = r.within(0, top)
		r.at -= int(constant & 63)
		return r.within(0, top)
	case n.Op == ir.And:
		low := bits.TrailingZeros64(uint64(constant))
		if ones := bits.OnesCount64(uint64(constant)); low+ones == bits.Len64(uint64(constant)) {
			return r.within(low, min(low+ones, top))
		}
	}
	return bitRange{}
}

// within keeps the bits of a range that lie from one bit of the value up to another.
func (r bitRange) within(from, to int) bitRange {
	first, end := max(r.at, from), min(r.at+r.width, to)
	if end <= first {
		return bitRange{}
	}
	return bitRange{r.entry, r.low + first - r.at, end - first, first}
}
