package arm

import (
	_ "embed"
	"strconv"
	"strings"
	"sync"
)

// A row of a table has four columns, and the first row that matches wins.
//
// The bits are 0, 1, a dot for either, or a letter of fieldLetters. The bits of one letter are
// joined from left to right, and x is both d and n.
//
// The mnemonics are a list that the bits marked o choose from. A dash leaves that choice to later
// rows or, alone, says that this is no instruction. A question mark stands before a mnemonic that
// only says how to lift the row, which is then spelled as a number.
//
// The operands are those of decoded.operand.
//
// The last column gives values to fields that have no bits, and names the steps of fixups.
var (
	//go:embed thumb.txt
	thumbRows string
	//go:embed a32.txt
	a32Rows string
)

// field is a part of an encoding.
type field uint8

const (
	rd field = iota // the destination, or the register that is loaded or stored
	rn
	rm
	ra // an addend, or a second destination
	rr // the count of a shift, or the status of an exclusive store
	vd
	vn
	vm
	immediate
	extra // further bits of the immediate
	shiftKind
	shiftCount
	setsFlags // 2 means "unless in an IT block"
	preIndex
	upward
	writeBack
	registerList
	condition
	isDouble
	isQuad
	numFields

	fieldLetters = "dnmarDNMijthspuwlczq"
)

// run is adjacent bits of one field.
type run struct {
	field      field
	low, width uint8
}

type row struct {
	meaning
	mask, value uint32
	present     uint32 // the set of fields that have a value
	defaults    [numFields]uint32
	runs        []run
	fixups      []fixup
	width       uint8 // of the immediate
	mnemonic    string
	operands    string
	nameless    bool
}

// table holds, for each value of some leading bits, the rows that can match.
type table struct {
	low     uint8
	buckets [][]*row
}

type tableSet struct{ narrow, wide, conditional, unconditional table }

var tables = sync.OnceValue(func() *tableSet {
	return &tableSet{
		narrow:        newTable(thumbRows, "narrow", 6, 10),
		wide:          newTable(thumbRows, "wide", 20, 9),
		conditional:   newTable(a32Rows, "conditional", 20, 8),
		unconditional: newTable(a32Rows, "unconditional", 20, 8),
	}
})

func newTable(text, section string, low, width uint8) table {
	t := table{low, make([][]*row, 1<<width)}
	_, text, _ = strings.Cut(text, "\n["+section+"]\n")
	text, _, _ = strings.Cut(text, "\n[")
	key := uint32(len(t.buckets)-1) << low
	for line := range strings.Lines(text) {
		for _, r := range parseRows(line) {
			for i := range t.buckets {
				if (uint32(i)<<low^r.value)&r.mask&key == 0 {
					t.buckets[i] = append(t.buckets[i], r)
				}
			}
		}
	}
	return t
}

func (t *table) find(word uint32) *row {
	for _, r := range t.buckets[int(word>>t.low)&(len(t.buckets)-1)] {
		if word&r.mask == r.value {
			return r
		}
	}
	return nil
}

// parseRows returns a row for each mnemonic of a line.
func parseRows(line string) (rows []*row) {
	columns := strings.Split(line, "|")
	if len(columns) < 4 {
		return nil
	}
	mnemonics := strings.Fields(columns[1])
	for choice, mnemonic := range mnemonics {
		if mnemonic == "-" && len(mnemonics) > 1 {
			continue
		}
		r := &row{operands: strings.TrimSpace(columns[2])}
		r.mnemonic, r.nameless = strings.CutPrefix(mnemonic, "?")
		r.meaning = meanings[r.mnemonic]
		r.defaults[preIndex], r.defaults[upward], r.defaults[condition] = 1, 1, always
		r.parseBits(strings.ReplaceAll(columns[0], " ", ""), uint32(choice))
		for _, word := range strings.Fields(columns[3]) {
			if letter, value, ok := strings.Cut(word, "="); ok {
				n, _ := strconv.Atoi(value)
				f := strings.Index(fieldLetters, letter)
				r.defaults[f] = uint32(n)
				r.present |= 1 << f
			} else {
				r.fixups = append(r.fixups, fixups[word])
			}
		}
		rows = append(rows, r)
	}
	return rows
}

func (r *row) parseBits(pattern string, choice uint32) {
	choices := strings.Count(pattern, "o")
	for i, c := range pattern {
		switch bit := uint8(len(pattern) - 1 - i); c {
		case '.':
		case '0', '1':
			r.mask |= 1 << bit
			r.value |= uint32(c-'0') << bit
		case 'o':
			choices--
			r.mask |= 1 << bit
			r.value |= choice >> choices & 1 << bit
		case 'x':
			r.addBit(rd, bit)
			r.addBit(rn, bit)
		default:
			r.addBit(field(strings.IndexRune(fieldLetters, c)), bit)
		}
	}
	r.width = uint8(strings.Count(pattern, "i"))
}

func (r *row) addBit(f field, bit uint8) {
	r.present |= 1 << f
	r.defaults[f] = 0
	for i := range r.runs {
		if last := &r.runs[i]; last.field == f && last.low == bit+1 {
			last.low, last.width = bit, last.width+1
			return
		}
	}
	r.runs = append(r.runs, run{f, bit, 1})
}
