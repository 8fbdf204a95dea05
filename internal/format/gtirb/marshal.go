package gtirb

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// message is a protocol buffer message being built.
type message []byte

func (m message) number(field protowire.Number, value uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), value)
}

func (m message) flag(field protowire.Number, set bool) message {
	if !set {
		return m
	}
	return m.number(field, 1)
}

func (m message) bytes(field protowire.Number, value []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) uuid(field protowire.Number, id UUID) message {
	if id == (UUID{}) {
		return m
	}
	return m.bytes(field, id[:])
}

func (m message) tables(tables map[string]AuxData) message {
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		value := message{}.bytes(1, []byte(tables[name].Type)).bytes(2, tables[name].Data)
		m = m.bytes(moduleAuxData, message{}.bytes(mapKey, []byte(name)).bytes(mapValue, value))
	}
	return m
}

func node(id UUID) message { return message{}.uuid(1, id) }

// Marshal makes a file of one module. Its control-flow graph has no edges. Names must be UTF-8.
func Marshal(id UUID, m *Module) []byte {
	order := uint64(2)
	if m.BigEndian {
		order = 1
	}
	module := node(m.UUID).number(3, m.Base).number(5, uint64(m.Format)).number(6, uint64(m.ISA)).bytes(7, []byte(m.Name))
	for _, s := range m.Symbols {
		symbol := node(s.UUID)
		if s.HasValue {
			symbol = symbol.number(2, s.Value)
		}
		module = module.bytes(9, symbol.bytes(3, []byte(s.Name)).uuid(5, s.Referent).flag(6, s.AtEnd))
	}
	var graph message
	for _, s := range m.Sections {
		section := node(s.UUID).bytes(2, []byte(s.Name))
		for _, in := range s.Intervals {
			section = section.bytes(5, in.marshal())
			for _, b := range in.Blocks {
				if b.Code {
					graph = graph.uuid(3, b.UUID)
				}
			}
		}
		for flag := range uint64(8) {
			if s.Flags>>flag&1 != 0 {
				section = section.number(6, flag)
			}
		}
		module = module.bytes(12, section)
	}
	for _, proxy := range m.Proxies {
		module, graph = module.bytes(16, node(proxy)), graph.uuid(3, proxy)
	}
	module = module.tables(m.Tables).uuid(18, m.Entry).number(19, order)
	return append(message(magic), version).uuid(1, id).bytes(irModules, module).number(6, version).bytes(7, graph)
}

func (in Interval) marshal() message {
	m := node(in.UUID)
	for _, b := range in.Blocks {
		kind := protowire.Number(3)
		if b.Code {
			kind = 2
		}
		m = m.bytes(2, message{}.number(1, b.Offset).bytes(kind, node(b.UUID).number(3, b.Size).flag(4, b.Thumb)))
	}
	for _, e := range in.Expressions {
		sum := message{}.number(1, uint64(e.Addend)).uuid(2, e.Symbol)
		m = m.bytes(3, message{}.number(mapKey, e.Offset).bytes(mapValue, message{}.bytes(2, sum)))
	}
	return m.flag(4, in.HasAddress).number(5, in.Address).number(6, in.Size).bytes(7, in.Contents)
}

// Rewrite returns a copy of a file in which the first module has the given tables. Every other
// field is copied as it is, so those that this package does not know survive.
func Rewrite(data []byte, tables map[string]AuxData) ([]byte, error) {
	p, err := newParser(data)
	if err != nil {
		return nil, err
	}
	out, done := message(slices.Clone(data[:headerSize])), false
	for f := range p.fields(data[headerSize:]) {
		if f.number != irModules || done {
			out = append(out, f.raw...)
			continue
		}
		module := make(message, 0, len(f.bytes))
		for f := range p.fields(f.bytes) {
			if f.number == moduleAuxData {
				key, _ := p.entry(f.bytes)
				if _, replaced := tables[string(key.bytes)]; replaced {
					continue
				}
			}
			module = append(module, f.raw...)
		}
		out, done = out.bytes(irModules, module.tables(tables)), true
	}
	return out, p.err
}
