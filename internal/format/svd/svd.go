// Package svd reads CMSIS-SVD files, in which chip vendors describe their peripherals and interrupts.
//
// A peripheral becomes a global at its address, and a register a volatile field. The fields of
// registers are left out, since code reaches them by masks and never as bit-fields.
package svd

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/abi"
)

var xmlStart = regexp.MustCompile(`^\s*<[?!a-zA-Z]`)

// Is reports whether text is XML. No other kind of profile is.
func Is(text string) bool { return xmlStart.MatchString(text) }

// element is a device, a peripheral, a cluster or a register. They share most of their properties.
type element struct {
	XMLName     xml.Name
	DerivedFrom string `xml:"derivedFrom,attr"`
	Name        string `xml:"name"`
	Group       string `xml:"groupName"`
	StructName  string `xml:"headerStructName"`
	Base        string `xml:"baseAddress"`
	Offset      string `xml:"addressOffset"`
	Size        string `xml:"size"`
	Dim         string `xml:"dim"`
	Increment   string `xml:"dimIncrement"`
	Indices     string `xml:"dimIndex"`

	Peripherals    []element `xml:"peripherals>peripheral"`
	Registers      []element `xml:"registers>register"`
	Clusters       []element `xml:"registers>cluster"`
	InnerRegisters []element `xml:"register"`
	InnerClusters  []element `xml:"cluster"`
	Interrupts     []struct {
		Name  string `xml:"name"`
		Value string `xml:"value"`
	} `xml:"interrupt"`
}

func (e *element) children() []element {
	return slices.Concat(e.Registers, e.InnerRegisters, e.Clusters, e.InnerClusters)
}

// Device is a parsed file.
type Device struct{ root element }

// Parse reads a file that has been decoded to UTF-8. An error does not name it.
func Parse(text string) (*Device, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.Strict = false // vendors leave a bare & in their descriptions
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	d := &Device{}
	switch err := decoder.Decode(&d.root); {
	case err != nil:
		return nil, fmt.Errorf("read as CMSIS-SVD, since it is XML: %w", err)
	case d.root.XMLName.Local != "device":
		return nil, fmt.Errorf("it is XML, but not CMSIS-SVD: its root is %.40q, not \"device\"", d.root.XMLName.Local)
	case len(d.root.Peripherals) == 0:
		return nil, errors.New("the device has no peripherals")
	}
	return d, nil
}

// Program returns the peripherals and the handlers. Vectors is the binary's vector table, which gives the handlers their addresses.
// If it is nil they are declared by name.
func (d *Device) Program(target ctype.Target, vectors []uint64) (*ctype.Program, error) {
	b := &builder{abi: abi.New(target), root: &d.root, out: &ctype.Program{Target: target}, structs: map[string]*ctype.Type{}, taken: map[string]bool{}}
	b.addPeripherals()
	if b.spent > maxElements {
		return nil, fmt.Errorf("the file exceeds the limit of %d registers", maxElements)
	}
	b.joinOverlaps()
	b.addHandlers(vectors)
	return b.out, nil
}

// exceptions are the names that CMSIS gives to the first vectors of a Cortex-M.
var exceptions = [...]string{1: "Reset", 2: "NMI", 3: "HardFault", 4: "MemManage", 5: "BusFault", 6: "UsageFault",
	11: "SVC", 12: "DebugMon", 14: "PendSV", 15: "SysTick"}

func (b *builder) addHandlers(vectors []uint64) {
	const resetVector, mostInterrupts = 1, 496
	names := make([]string, len(exceptions)+mostInterrupts)
	for i, name := range exceptions {
		if name != "" {
			names[i] = name + "_Handler"
		}
	}
	for _, p := range b.root.Peripherals {
		for _, interrupt := range p.Interrupts {
			name := strings.TrimSuffix(strings.TrimSuffix(strings.TrimSpace(interrupt.Name), "_IRQn"), "_IRQ")
			if n, ok := number(interrupt.Value); ok && n < mostInterrupts && name != "" {
				slot := &names[len(exceptions)+int(n)]
				*slot = cmp.Or(*slot, name+"_IRQHandler")
			}
		}
	}
	add := func(name string, addr uint64) {
		if name != "" && !b.taken[name] {
			t := &ctype.Type{Kind: ctype.Func, Elem: &ctype.Type{Kind: ctype.Void}}
			b.taken[name], b.out.Functions = true, append(b.out.Functions, &ctype.Function{Name: name, Type: t, Address: addr &^ 1, HasAddress: addr != 0})
		}
	}
	if vectors == nil {
		for _, name := range names {
			add(name, 0)
		}
		return
	}
	// A function that serves several vectors is none of them. The one that serves most is the default.
	counts, commonest := map[uint64]int{}, uint64(0)
	for _, addr := range vectors[resetVector:] {
		if counts[addr]++; addr != 0 && (commonest == 0 || counts[addr] > counts[commonest]) {
			commonest = addr
		}
	}
	for i, addr := range vectors[:min(len(vectors), len(names))] {
		if addr != 0 && (counts[addr] == 1 || i == resetVector) {
			add(names[i], addr)
		}
	}
	const several = 3
	if commonest != 0 && counts[commonest] >= several && commonest != vectors[resetVector] {
		add("Default_Handler", commonest)
	}
}
