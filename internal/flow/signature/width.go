package signature

import (
	"cmp"

	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
)

// width is the natural size of a value.
type width struct {
	firm     uint8 // an instruction chose it
	received uint8 // of a callee's result, which takes no instruction to narrow
	loose    uint8 // of a constant or a move, which fit any size and so count only alone
}

func (w width) join(x width) width {
	return width{max(w.firm, x.firm), max(w.received, x.received), max(w.loose, x.loose)}
}

func (w width) bytes() uint8 { return cmp.Or(max(w.firm, w.received), w.loose) }

func (s *finder) widthOf(f *model.Function, v model.Value) (w width) {
	pending := []model.Value{v}
	follow := func(operand model.Value) { pending = append(pending, operand) }
	for i := 0; i < len(pending) && i < maxSteps; i++ {
		s.leaves(f, pending[i], func(leaf model.Value) { w = w.join(s.ownWidth(f, &f.Nodes[leaf], follow)) })
	}
	return w
}

// maxSteps bounds a walk back through the moves and the arithmetic behind a value.
const maxSteps = 64

// ownWidth is what one node shows of a width. It hands follow the operands that may show more.
func (s *finder) ownWidth(f *model.Function, n *model.Node, follow func(model.Value)) (w width) {
	word := uint8(f.Machine.PointerSize)
	switch n.Op {
	case ir.Nop:
	case ir.Const:
		w.loose = n.Size
		if s.p.IsAddress(n) {
			w.firm = word
		} else if n.Size == 8 && n.Imm != 0 {
			w.firm = 8
		}
	case model.Entry:
		w.firm = n.Bytes()
	case model.Result:
		w.received = n.Bytes()
		if r := calleeResult(f, n); r != nil {
			w.received = uint8(r.Size)
		}
	case model.Kept:
		follow(n.A)
	case ir.Copy, ir.Select:
		w.loose = n.Size
		narrows := n.Op == ir.Copy && n.Size < word && f.Nodes[n.A].Op != ir.Const
		usesSlot := n.Attr&model.InFrame != 0 && n.Attr&ir.Wide == 0
		movesWord := n.Size >= word && !isFloat(f.Machine, model.Loc(n.Dst)) && !f.Machine.WideMoves
		if narrows || usesSlot || movesWord {
			w.firm = n.Size
		}
		if !narrows && !usesSlot {
			follow(n.A)
			if n.Op == ir.Select {
				follow(n.B)
			}
		}
	case ir.Insert:
		w.firm = n.From
		if f.Nodes[n.A].Op == ir.Const { // xor eax, eax; sete al
			w.firm = max(4, n.From)
		}
	default:
		w.firm = n.Size
	}
	return w
}

// calleeResult returns the result of a callee that a Result node receives, or nil.
func calleeResult(f *model.Function, n *model.Node) *model.Param {
	if callee := f.CallOf(n).Callee; callee != nil {
		for i := range callee.Results {
			if callee.Results[i].Loc == model.Loc(n.Imm) {
				return &callee.Results[i]
			}
		}
	}
	return nil
}

// sizeResults lists the results of a function, with their widths.
func (s *finder) sizeResults(f *model.Function) {
	m := f.Machine
	if f.Known != nil || f.ReturnsInMemory() {
		return
	}
	for _, r := range resultRegisters(m) {
		read := f.ResultNeed[model.Loc(r)]
		if read == 0 {
			continue
		}
		var w width
		for i := range f.Exits {
			w = w.join(s.widthOf(f, f.Exits[i].In(model.Loc(r))))
		}
		size := read >> 1
		if size == 0 || size > 1 && w.firm > size {
			size = w.bytes()
		}
		if m.ExcessPrecision && isFloat(f.Machine, model.Loc(r)) {
			size = s.precisionOf(f, model.Loc(r))
		}
		f.Results = append(f.Results, model.Param{Loc: model.Loc(r), Size: int32(size), Float: isFloat(f.Machine, model.Loc(r))})
	}
	layOutResults(f)
	if m.PointerSize > 4 || len(f.Results) < 2 {
		return
	}
	// With short words, a struct comes back in memory, and two registers hold one number.
	if last := f.Results[len(f.Results)-1]; last.Float && !f.Results[0].Float {
		last.Offset = 0
		f.Results = []model.Param{last}
	} else if !last.Float {
		f.Results[0] = model.Param{Loc: f.Results[0].Loc, Size: 4, Half: true}
		f.Results[1] = model.Param{Loc: last.Loc, Size: 4, Half: true, Offset: 4}
	}
}

// layOutResults gives the registers of a result their offsets in the struct that they make up.
func layOutResults(f *model.Function) {
	end := int32(0)
	for i := range f.Results {
		r, unit := &f.Results[i], int32(f.Machine.PointerSize)
		if r.Float && !f.Machine.PacksFloats {
			unit = cmp.Or(r.Size, 8)
		}
		r.Offset = (end + unit - 1) / unit * unit
		end = r.Offset + unit
	}
}

// precisionOf is the width of the widest float that a result is computed from.
func (s *finder) precisionOf(f *model.Function, l model.Loc) (size uint8) {
	var pending []model.Value
	for i := range f.Exits {
		pending = append(pending, f.Exits[i].In(l))
	}
	for i := 0; i < len(pending) && i < maxSteps; i++ {
		s.leaves(f, pending[i], func(v model.Value) {
			switch n := &f.Nodes[v]; n.Op {
			case ir.FloatOp, ir.Copy, ir.Select, model.Kept:
				pending = append(pending, n.A, n.B)
			case ir.ToFloat:
				// A constant is stored in the narrowest format that holds it.
				if n.Attr&ir.Float != 0 && !s.loadsConstant(f, &f.Nodes[n.A]) {
					size = max(size, n.From)
				}
			case model.Result:
				size = max(size, 8)
				if r := calleeResult(f, n); r != nil && r.Size > 8 {
					size = extendedSize
				}
			case ir.Load, model.Entry:
				size = max(size, 8)
			}
		})
	}
	if size == 0 {
		return 8
	}
	return size
}

// loadsConstant reports whether a node is a load from a fixed address.
func (s *finder) loadsConstant(f *model.Function, n *model.Node) bool {
	isFixed := n.A == model.Undefined || s.p.IsAddress(&f.Nodes[f.Source(n.A, 0)])
	return n.Op == ir.Load && n.Attr&model.InFrame == 0 && isFixed
}

// extendedSize is how many bytes of a long double the x87 reads.
const extendedSize = 10
