package svd

import (
	"fmt"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
)

func program(peripherals string, vectors ...uint64) (*ctype.Program, error) {
	d, err := Parse("<?xml version='1.0' encoding='ISO-8859-1'?><device><size>32</size><peripherals>" + peripherals + "</peripherals></device>")
	if err != nil {
		return nil, err
	}
	return d.Program(ctype.Target{Arch: "arm", OS: "none", PointerSize: 4}, vectors)
}

func peripheral(name, base, more, registers string) string {
	return fmt.Sprintf("<peripheral><name>%s</name><baseAddress>%s</baseAddress>%s<registers>%s</registers></peripheral>", name, base, more, registers)
}

func register(name, offset, more string) string {
	return fmt.Sprintf("<register><name>%s</name><addressOffset>%s</addressOffset>%s</register>", name, offset, more)
}

func dim(count, step int) string {
	return fmt.Sprintf("<dim>%d</dim><dimIncrement>%d</dimIncrement>", count, step)
}

func spell(t *ctype.Type) string {
	switch t.Kind {
	case ctype.Array:
		return fmt.Sprintf("%s[%d]", spell(t.Elem), t.Count)
	case ctype.Struct:
		text := fmt.Sprintf("%s/%d{", t.Name, t.Size)
		for _, f := range t.Fields {
			text += fmt.Sprintf(" %d:%s %s", f.Offset, f.Name, spell(f.Type))
		}
		return text + " }"
	}
	return fmt.Sprint("u", 8*t.Size)
}

func TestPeripherals(t *testing.T) {
	one := register("R", "0", "")
	for name, c := range map[string]struct{ text, want string }{
		"sizes and numbers": {
			peripheral("A", "0X10", "<description>R & D</description><size>16</size>", register("X", "#100", "")+register("Y", "0", "<size>8</size>")),
			"A 0x10 A_Type/6{ 0:Y u8 4:X u16 };"},
		"arrays and lists": {
			peripheral("A", "0", "", register("X[%s]", "0", dim(2, 4))+register("Y[%s]", "8", dim(2, 8))+register("P%sD", "24", dim(2, 4)+"<dimIndex>C-D</dimIndex>")),
			"A 0x0 A_Type/32{ 0:X u32[2] 8:Y0 u32 16:Y1 u32 24:PCD u32 28:PDD u32 };"},
		"clusters": {
			peripheral("A", "0", "", "<cluster><name>CH[%s]</name><addressOffset>16</addressOffset>"+dim(3, 8)+one+"</cluster>"),
			"A 0x0 A_Type/40{ 16:CH CH_Type/8{ 0:R u32 }[3] };"},
		"views of one register": {peripheral("A", "0", "", one+register("S", "0", "")), "A 0x0 A_Type/4{ 0:R u32 };"},
		"derived registers": {
			peripheral("A", "0", "", register("X", "0", "<size>8</size>")+"<register derivedFrom='A.X'><name>Y</name><addressOffset>1</addressOffset></register>"),
			"A 0x0 A_Type/2{ 0:X u8 1:Y u8 };"},
		"equal layouts": {
			peripheral("B", "16", "<groupName>G</groupName>", one) + peripheral("A", "0", "<groupName>G</groupName>", one),
			"A 0x0 G_Type/4{ 0:R u32 };B 0x10 G_Type/4{ 0:R u32 };"},
		"shared addresses": {
			peripheral("A", "0", "", one) + peripheral("B", "0", "", one+register("S", "8", "")),
			"A 0x0 A_Block_Type/12{ 0:R u32 8:B_S u32 };"},
		"a cycle": {"<peripheral derivedFrom='A'><name>A</name><baseAddress>0</baseAddress></peripheral>", "leads back to it"},
		"no base": {peripheral("A", "", "", one), "has no base address"},
	} {
		p, err := program(c.text)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var got string
		for _, g := range p.Globals {
			got += fmt.Sprintf("%s %#x %s;", g.Name, g.Address, spell(g.Type))
		}
		if got != c.want && !strings.Contains(fmt.Sprint(p.Warnings), c.want) {
			t.Errorf("%s:\n got %s %v\nwant %s", name, got, p.Warnings, c.want)
		}
	}
}

func TestHandlers(t *testing.T) {
	text := peripheral("A", "0", "<interrupt><name>A</name><value>1</value></interrupt><interrupt><name>B</name><value>0</value></interrupt>", "")
	vectors := make([]uint64, 18)
	vectors[0], vectors[1], vectors[2], vectors[3], vectors[16], vectors[17] = 0x20001000, 0x101, 0x201, 0x201, 0x201, 0x301
	p, err := program(text, vectors...)
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, f := range p.Functions {
		got += fmt.Sprintf("%s %#x;", f.Name, f.Address)
	}
	if want := "Reset_Handler 0x100;A_IRQHandler 0x300;Default_Handler 0x200;"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{"<html></html>": "not CMSIS-SVD", "<device><name>": "line 1", "<device/>": "no peripherals"} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if _, err := program(peripheral("A", "0", "", register("X%s", "0", dim(1<<27, 4)))); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("a vast list gives %v", err)
	}
}

func FuzzSVD(f *testing.F) {
	f.Add(peripheral("A[%s]", "0", dim(2, 64), "<cluster derivedFrom='X'><name>C%s</name>"+dim(2, 8)+register("R", "0", "")+"</cluster>"+register("X", "32", "")))
	f.Fuzz(func(t *testing.T, text string) {
		p, err := program(text)
		for i := 1; err == nil && i < len(p.Globals); i++ {
			if p.Globals[i].Address <= p.Globals[i-1].Address && p.Globals[i].Address < 1<<63 {
				t.Error("the globals overlap")
			}
		}
	})
}
