package pdb

import "strings"

// The CodeView symbols that matter here.
const (
	symRegister         = 0x1106
	symTypedef          = 0x1108
	symFrameRelative    = 0x110b
	symLocalData        = 0x110c
	symGlobalData       = 0x110d
	symPublic           = 0x110e
	symLocalProc        = 0x110f
	symGlobalProc       = 0x1110
	symRegisterRelative = 0x1111
	symBlock            = 0x1103
	symCompile2         = 0x1116
	symCompile3         = 0x113c
	symLocal            = 0x113e
	symRangeInRegister  = 0x1141
	symLocalProcID      = 0x1146
	symGlobalProcID     = 0x1147
	symInlineSite       = 0x114d
	symInlineSite2      = 0x115d
)

type symbol struct {
	name    string
	index   uint64 // of its type
	address uint64
}

type procedure struct {
	symbol
	noReturn bool
	params   []parameter // as optimised code lists them
	frame    []parameter // as other code does: the parameters first, then the locals
}

type parameter struct {
	name     string
	register string // x86-32: where it is on entry, if not on the stack
}

func (p *procedure) parameters() []parameter {
	if p.params != nil {
		return p.params
	}
	return p.frame
}

// x86Registers are CodeView's numbers. A part of a register counts as the whole.
var x86Registers = map[uint64]string{
	1: "eax", 2: "ecx", 3: "edx", 4: "ebx", 9: "eax", 10: "ecx", 11: "edx", 12: "ebx", 15: "esi", 16: "edi",
	17: "eax", 18: "ecx", 19: "edx", 20: "ebx", 23: "esi", 24: "edi",
	154: "xmm0", 155: "xmm1", 156: "xmm2", 157: "xmm3", 158: "xmm4", 159: "xmm5",
}

// place reads an offset and a section number. The address is 0 for what the linker discarded.
func (r *reader) place(c *cursor) uint64 {
	offset, section := c.U32(), c.U16()
	if section < 1 || section > uint64(len(r.sections)) {
		return 0
	}
	return r.sections[section-1] + offset
}

func (r *reader) readSymbols(symbols cursor) {
	r.Spend(len(symbols))
	var current *procedure // the one whose parameters come next
	isAssembly, afterParameter := false, false
	for kind, c := range records(symbols) {
		switch kind {
		case symCompile2, symCompile3:
			const masm = 3 // which calls everything void(void)
			isAssembly = c.U8() == masm
		case symLocalProc, symGlobalProc, symLocalProcID, symGlobalProcID:
			current, afterParameter = r.procedure(c, kind >= symLocalProcID), false
			if current.address != 0 && current.name != "" && !isAssembly {
				r.procedures = append(r.procedures, current)
			}
		case symInlineSite, symInlineSite2, symBlock:
			current = nil
		case symPublic:
			c.U32()
			if address, name := r.place(&c), r.Name(c.Text()); address != 0 && strings.HasPrefix(name, "?") {
				r.mangled[address] = append(r.mangled[address], name)
			}
		case symLocalData, symGlobalData:
			if s := (symbol{index: c.U32(), address: r.place(&c), name: r.Name(c.Text())}); s.address != 0 && s.name != "" {
				r.Node()
				r.variables = append(r.variables, s)
			}
		case symTypedef:
			r.Node()
			r.typedefs = append(r.typedefs, symbol{index: c.U32(), name: r.Name(c.Text())})
		default:
			if current != nil {
				afterParameter = r.readLocal(current, kind, c, afterParameter)
			}
		}
	}
}

func (r *reader) procedure(c cursor, byID bool) *procedure {
	const neverReturns = 8
	r.Node()
	c.Take(24) // scope links, length, prologue and epilogue
	p := &procedure{symbol: symbol{index: c.U32(), address: r.place(&c)}, noReturn: c.U8()&neverReturns != 0}
	if p.name = r.Name(c.Text()); byID {
		p.index = recordIn(r.ids, p.index).body.At(4, 4)
	}
	return p
}

// readLocal reads a symbol within a procedure. It reports whether the ranges that follow are a parameter's.
func (r *reader) readLocal(p *procedure, kind uint64, c cursor, afterParameter bool) bool {
	switch kind {
	case symLocal:
		const isParameter = 1
		if _, flags := c.U32(), c.U16(); flags&isParameter == 0 {
			return false
		}
		p.params = append(p.params, parameter{name: r.Name(c.Text())})
		return true
	case symRangeInRegister:
		register, _ := x86Registers[c.U16()], c.U16()
		if afterParameter && r.Target.Arch == "x86-32" && r.place(&c) == p.address {
			p.params[len(p.params)-1].register = register
		}
	case symRegister:
		p.frame = append(p.frame, parameter{name: r.Name(c.From(6).TextAt(0))})
	case symRegisterRelative:
		p.frame = append(p.frame, parameter{name: r.Name(c.From(10).TextAt(0))})
	case symFrameRelative:
		if name := r.Name(c.From(8).TextAt(0)); int32(c.U32()) > 0 || name == "this" {
			p.frame = append(p.frame, parameter{name: name})
		}
	}
	return afterParameter
}
