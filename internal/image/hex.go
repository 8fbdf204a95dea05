package image

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// Intel HEX and Motorola S-records are raw images as text. Each line gives an address, some bytes and a checksum.

var hexStart = regexp.MustCompile(`^\x{feff}?\s*(:|S[0-9])[0-9A-Fa-f]{8,}[ \t]*(\r|\n|$)`)

func isHex(data []byte) bool {
	const longestLine = 1 << 10
	return hexStart.Match(span(data, 0, longestLine))
}

// hexFile is what the records so far have said.
type hexFile struct {
	runs            []Section // in the order of the file
	upper           uint64    // Intel: what is added to each address
	entry           uint64
	hasEntry, ended bool
}

func (b *builder) loadHex(arch string, opts Options) error {
	file, err := b.readHex()
	if err != nil {
		return err
	}
	b.Format, b.Target = "raw", target(cmp.Or(arch, archARM), "none")
	if err := b.joinRuns(file.runs); err != nil {
		return err
	} else if len(b.Sections) == 0 {
		return ErrEmpty
	}
	if !file.hasEntry || !b.isCode(file.entry) {
		file.entry = b.Sections[0].Addr
	}
	if b.findRawEntry(file.entry, opts); arch == "" && b.Vectors == nil {
		return errors.New("a HEX or S-record file does not name its processor, and this one has no Cortex-M vector table: it needs --arch")
	}
	return nil
}

func (b *builder) readHex() (*hexFile, error) {
	const endOfText = "\x1a\x00" // from DOS, and from programmers that pad
	file, number := &hexFile{}, 0
	for line := range bytes.Lines(bytes.TrimRight(bytes.TrimPrefix(b.data, []byte("\ufeff")), endOfText)) {
		number++
		for record := range bytes.FieldsSeq(line) {
			if err := file.add(record); err != nil {
				return nil, fmt.Errorf("line %d: %w", number, err)
			}
		}
	}
	if !file.ended {
		b.warn(0, "the file may be truncated: it has no end record")
	}
	return file, nil
}

func (f *hexFile) add(text []byte) error {
	isIntel, isMotorola := text[0] == ':', text[0] == 'S' && len(text) > 1
	if !isIntel && !isMotorola {
		return errors.New("it is neither an Intel HEX record nor an S-record")
	}
	digits := text[1:]
	if isMotorola {
		digits = text[2:]
	}
	record, err := hex.AppendDecode(nil, digits)
	if err != nil {
		return errors.New("the record is not whole bytes in hexadecimal")
	}
	// The first byte is a length, and the last makes the sum a constant.
	overhead, wantSum, sum := 5, byte(0), byte(0)
	if isMotorola {
		overhead, wantSum = 1, 0xff
	}
	for _, c := range record {
		sum += c
	}
	switch {
	case len(record) < 2 || len(record) != int(record[0])+overhead:
		return errors.New("the record is not as long as it says")
	case sum != wantSum:
		return errors.New("the checksum is wrong")
	case isIntel:
		return f.addIntel(record[3], decodeUint(record[1:3], true), record[4:len(record)-1])
	}
	return f.addMotorola(text[1], record[1:len(record)-1])
}

func (f *hexFile) addIntel(kind byte, addr uint64, data []byte) error {
	const dataRecord, endOfFile, segment, segmentedEntry, upperHalf, linearEntry = 0, 1, 2, 3, 4, 5
	const firstCustom = 0x0a // the micro:bit's blocks and padding
	f.ended = kind == endOfFile
	switch value := decodeUint(data, true); {
	case kind == dataRecord:
		f.addData(f.upper+addr, data)
	case kind == endOfFile:
		f.upper = 0 // files are often concatenated
	case kind == segment && len(data) == 2:
		f.upper = value << 4
	case kind == upperHalf && len(data) == 2:
		f.upper = value << 16
	case kind == segmentedEntry && len(data) == 4:
		f.entry, f.hasEntry = value>>16<<4+value&0xffff, true
	case kind == linearEntry && len(data) == 4:
		f.entry, f.hasEntry = value, true
	case kind >= firstCustom:
		return fmt.Errorf("record type %#x is an extension that is not read", kind)
	default:
		return fmt.Errorf("a record of type %d with %d bytes has no meaning", kind, len(data))
	}
	return nil
}

func (f *hexFile) addMotorola(kind byte, data []byte) error {
	addressBytes := map[byte]int{'0': 2, '1': 2, '2': 3, '3': 4, '5': 2, '6': 3, '7': 4, '8': 3, '9': 2}[kind]
	if addressBytes == 0 || len(data) < addressBytes {
		return fmt.Errorf("a record of type %q with %d bytes has no meaning", kind, len(data))
	}
	addr := decodeUint(data[:addressBytes], true)
	if f.ended = kind >= '5'; kind >= '7' { // some tools end with the count of records
		f.entry, f.hasEntry = addr, addr != 0
	} else if kind >= '1' && kind <= '3' {
		f.addData(addr, data[addressBytes:])
	}
	return nil
}

func (f *hexFile) addData(addr uint64, data []byte) {
	if n := len(f.runs); n > 0 && f.runs[n-1].Addr+uint64(len(f.runs[n-1].Data)) == addr {
		f.runs[n-1].Data = append(f.runs[n-1].Data, data...)
	} else if len(data) > 0 {
		f.runs = append(f.runs, Section{Name: "raw", Kind: Code, Addr: addr, Data: data})
	}
}

// joinRuns makes one section of the runs that touch, or that only alignment keeps apart.
func (b *builder) joinRuns(runs []Section) error {
	const alignment = 16
	slices.SortStableFunc(runs, func(x, y Section) int { return cmp.Compare(x.Addr, y.Addr) })
	for _, run := range runs {
		if !b.fits(run.Addr, uint64(len(run.Data))) {
			return fmt.Errorf("the bytes at %#x do not fit the address space of %s", run.Addr, b.Target.Arch)
		}
		n := len(b.Sections)
		if n == 0 || run.Addr >= b.Sections[n-1].Addr+b.Sections[n-1].Size+alignment {
			b.Sections, n = append(b.Sections, Section{Name: run.Name, Kind: Code, Addr: run.Addr}), n+1
		}
		last := &b.Sections[n-1]
		offset := run.Addr - last.Addr
		last.Data = append(last.Data, make([]byte, max(offset, last.Size)-last.Size)...)
		repeated := span(last.Data, offset, uint64(len(run.Data)))
		if !bytes.HasPrefix(run.Data, repeated) {
			return fmt.Errorf("two records give different bytes near %#x", run.Addr)
		}
		last.Data = append(last.Data, run.Data[len(repeated):]...)
		last.Size = uint64(len(last.Data))
	}
	b.within(uint64(len(b.Sections)), maxSegments, "separate runs of bytes")
	return b.err
}
