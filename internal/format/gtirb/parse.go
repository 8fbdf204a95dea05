package gtirb

import (
	"errors"
	"fmt"
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
)

// The numbers of the fields that both Parse and Rewrite need.
const (
	irModules     = 3
	moduleAuxData = 17
	mapKey        = 1
	mapValue      = 2
)

// field is one field of a protocol buffer message.
type field struct {
	number protowire.Number
	value  uint64 // of a varint
	bytes  []byte // of a string or a message
	raw    []byte // all of it, with its tag
}

// parser keeps the first error, after which every message seems empty.
type parser struct {
	file []byte
	err  error
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("the GTIRB file is damaged or truncated: "+format, args...)
	}
}

// offset is where a part of the file begins.
func (p *parser) offset(part []byte) int { return cap(p.file) - cap(part) }

func (p *parser) fields(message []byte) iter.Seq[field] {
	return func(yield func(field) bool) {
		for len(message) > 0 && p.err == nil {
			number, kind, tag := protowire.ConsumeTag(message)
			f, size := field{number: number}, -1
			switch {
			case tag < 0:
			case kind == protowire.VarintType:
				f.value, size = protowire.ConsumeVarint(message[tag:])
			case kind == protowire.BytesType:
				f.bytes, size = protowire.ConsumeBytes(message[tag:])
			default:
				size = protowire.ConsumeFieldValue(number, kind, message[tag:])
			}
			if size < 0 {
				p.fail("a bad field at byte %d", p.offset(message))
				return
			}
			f.raw, message = message[:tag+size], message[tag+size:]
			if !yield(f) {
				return
			}
		}
	}
}

func (p *parser) uuid(f field) (id UUID) {
	if len(f.bytes) != len(id) && len(f.bytes) != 0 {
		p.fail("a UUID of %d bytes at byte %d", len(f.bytes), p.offset(f.raw))
	}
	copy(id[:], f.bytes)
	return id
}

// require refuses a node with no UUID. That also keeps memory in proportion to the file.
func (p *parser) require(id UUID, node string) {
	if id == (UUID{}) {
		p.fail("%s has no UUID", node)
	}
}

func newParser(data []byte) (*parser, error) {
	if !Recognise(data) || len(data) < headerSize {
		return nil, errors.New("not a GTIRB file, or one that is truncated within its header")
	}
	if v := data[len(magic)]; v < oldestVersion || v > version {
		return nil, fmt.Errorf("unsupported GTIRB version %d (supported: %d and %d)", v, oldestVersion, version)
	}
	return &parser{file: data}, nil
}

// Parse returns the first module of a file, which shares memory with data, and counts the others.
func Parse(data []byte) (first *Module, others int, err error) {
	p, err := newParser(data)
	if err != nil {
		return nil, 0, err
	}
	for f := range p.fields(data[headerSize:]) {
		if f.number == irModules && first == nil {
			first = p.module(f.bytes)
		} else if f.number == irModules {
			others++
		}
	}
	if p.err != nil {
		return nil, 0, p.err
	}
	if first == nil {
		return nil, 0, errors.New("the GTIRB file has no module")
	}
	return first, others, nil
}

func (p *parser) module(message []byte) *Module {
	m := &Module{Tables: map[string]AuxData{}}
	for f := range p.fields(message) {
		switch f.number {
		case 1:
			m.UUID = p.uuid(f)
		case 3:
			m.Base = f.value
		case 5:
			m.Format = FileFormat(f.value)
		case 6:
			m.ISA = ISA(f.value)
		case 7:
			m.Name = string(f.bytes)
		case 9:
			m.Symbols = append(m.Symbols, p.symbol(f.bytes))
		case 12:
			m.Sections = append(m.Sections, p.section(f.bytes))
		case 16:
			for f := range p.fields(f.bytes) {
				if f.number == 1 {
					m.Proxies = append(m.Proxies, p.uuid(f))
				}
			}
		case moduleAuxData:
			name, table := p.table(f.bytes)
			m.Tables[name] = table
		case 18:
			m.Entry = p.uuid(f)
		case 19:
			m.BigEndian = f.value == 1
		}
	}
	return m
}

func (p *parser) entry(message []byte) (key field, value []byte) {
	for f := range p.fields(message) {
		switch f.number {
		case mapKey:
			key = f
		case mapValue:
			value = f.bytes
		}
	}
	return key, value
}

func (p *parser) table(entry []byte) (name string, table AuxData) {
	key, value := p.entry(entry)
	for f := range p.fields(value) {
		switch f.number {
		case 1:
			table.Type = string(f.bytes)
		case 2:
			table.Data = f.bytes
		}
	}
	return string(key.bytes), table
}

func (p *parser) symbol(message []byte) (s Symbol) {
	for f := range p.fields(message) {
		switch f.number {
		case 1:
			s.UUID = p.uuid(f)
		case 2:
			s.Value, s.HasValue = f.value, true
		case 3:
			s.Name = string(f.bytes)
		case 5:
			s.Referent = p.uuid(f)
		case 6:
			s.AtEnd = f.value != 0
		}
	}
	p.require(s.UUID, "a symbol")
	return s
}

func (p *parser) section(message []byte) (s Section) {
	for f := range p.fields(message) {
		switch f.number {
		case 1:
			s.UUID = p.uuid(f)
		case 2:
			s.Name = string(f.bytes)
		case 5:
			s.Intervals = append(s.Intervals, p.interval(f.bytes))
		case 6: // one flag, or several packed; every known one takes a byte
			s.Flags |= 1 << f.value
			for _, flag := range f.bytes {
				s.Flags |= 1 << flag
			}
		}
	}
	s.Flags &^= 1 // "undefined"
	p.require(s.UUID, "a section")
	return s
}

func (p *parser) interval(message []byte) (in Interval) {
	for f := range p.fields(message) {
		switch f.number {
		case 1:
			in.UUID = p.uuid(f)
		case 2:
			in.Blocks = append(in.Blocks, p.block(f.bytes))
		case 3:
			if e := p.expression(f.bytes); e.Symbol != (UUID{}) {
				in.Expressions = append(in.Expressions, e)
			}
		case 4:
			in.HasAddress = f.value != 0
		case 5:
			in.Address = f.value
		case 6:
			in.Size = f.value
		case 7:
			in.Contents, in.FileOffset = f.bytes, uint64(p.offset(f.bytes))
		}
	}
	p.require(in.UUID, "a byte interval")
	return in
}

func (p *parser) block(message []byte) (b Block) {
	for f := range p.fields(message) {
		switch f.number {
		case 1:
			b.Offset = f.value
		case 2, 3:
			b.Code = f.number == 2
			for f := range p.fields(f.bytes) {
				switch f.number {
				case 1:
					b.UUID = p.uuid(f)
				case 3:
					b.Size = f.value
				case 4:
					b.Thumb = f.value == 1
				}
			}
		}
	}
	p.require(b.UUID, "a block")
	return b
}

func (p *parser) expression(entry []byte) (e Expression) {
	key, value := p.entry(entry)
	e.Offset = key.value
	for f := range p.fields(value) {
		if f.number != 2 {
			continue
		}
		for f := range p.fields(f.bytes) {
			switch f.number {
			case 1:
				e.Addend = int64(f.value)
			case 2:
				e.Symbol = p.uuid(f)
			}
		}
	}
	return e
}
