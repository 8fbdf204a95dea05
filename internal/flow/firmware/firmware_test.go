package firmware_test

//go:generate bash testdata/build.sh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/flow/firmware"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/image"
)

func read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "bin", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// board is the result for a build of board.c, with the addresses that the linker gave.
type board struct {
	*testing.T
	*ctype.Program
	addresses map[string]uint64
}

func analyse(t *testing.T, file, arch string, profiles ...string) board {
	t.Helper()
	r, err := driver.Infer(t.Context(), read(t, file), driver.Options{Image: image.Options{Arch: arch}, Profiles: profiles})
	if err != nil {
		t.Fatal(err)
	}
	b := board{t, r.Types, map[string]uint64{"UART1": 0x40011000, "UART2": 0x40004400, "TIMER": 0x40000000}}
	for line := range strings.Lines(string(read(t, strings.TrimSuffix(file, filepath.Ext(file))+".txt"))) {
		name, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		b.addresses[name], _ = strconv.ParseUint(digits, 16, 64)
	}
	return b
}

func (b board) global(name string) *ctype.Global {
	b.Helper()
	i := slices.IndexFunc(b.Globals, func(g *ctype.Global) bool { return g.Address == b.addresses[name] })
	if i < 0 {
		b.Fatalf("%s is not among the globals", name)
	}
	return b.Globals[i]
}

func (b board) function(name string) *ctype.Function {
	b.Helper()
	i := slices.IndexFunc(b.Functions, func(f *ctype.Function) bool { return f.Address == b.addresses[name]&^1 })
	if i < 0 {
		b.Fatalf("%s is not among the functions", name)
	}
	return b.Functions[i]
}

func (b board) parameter(function string) *ctype.Type {
	b.Helper()
	params := b.function(function).Type.Params
	if len(params) == 0 {
		b.Fatalf("%s has no parameter", function)
	}
	return params[0].Type
}

func registers(t *ctype.Type) (offsets []int64) {
	for _, f := range t.Fields {
		if f.Qual&ctype.VolatileQual != 0 && f.Type.Size == 4 && f.Type.Sign == ctype.Unsigned {
			offsets = append(offsets, f.Offset)
		}
	}
	return offsets
}

var builds = []struct{ file, arch, says string }{
	{"m3.bin", "thumb", "0x8004000, from the vector table"},
	{"m3-O0.bin", "arm", "0x8000000, from the vector table"},
	{"m0.bin", "thumb", "0x0, from the vector table"},
	{"arm.bin", "arm", "0x80008040, from 1"},
	{"mips.bin", "mips", "0x9fc00000, from 1"},
	{"riscv32.bin", "riscv32", "0x8000000, from 1"},
	{"m3.elf", "", ""}, {"m3.hex", "", ""}, {"m3.srec", "", ""},
}

func TestBoard(t *testing.T) {
	for _, build := range builds {
		t.Run(build.file, func(t *testing.T) {
			b := analyse(t, build.file, build.arch)
			if got := fmt.Sprint(b.Warnings); !strings.Contains(got, build.says) || len(b.Warnings) != min(len(build.says), 1) {
				t.Errorf("the warnings are %s, want %q", got, build.says)
			}
			b.checkFunctions()
			b.checkDevices()
			b.checkVariables()
		})
	}
}

// checkFunctions wants each function, and none made of the strings and tables that follow them.
func (b board) checkFunctions() {
	names := strings.Fields("uart_start uart_put print push raise on_uart on_tick on_fault say_yes say_no reset")
	for _, name := range names {
		b.function(name)
	}
	const startUp = 1
	if len(b.Functions) > len(names)+startUp {
		b.Errorf("there are %d functions", len(b.Functions))
	}
}

func (b board) checkDevices() {
	uart := b.global("UART1").Type
	if b.global("UART2").Type != uart || b.parameter("uart_start").Elem != uart || b.global("console").Type.Elem != uart {
		b.Error("the serial ports, the function that serves both and the pointer to one do not share a struct")
	}
	if got := registers(uart); !slices.Equal(got, []int64{0, 4, 8, 12}) {
		b.Errorf("the serial port has registers at %v", got)
	}
	if got := registers(b.global("TIMER").Type); !slices.Equal(got, []int64{0, 32}) {
		b.Errorf("the timer has registers at %v", got)
	}
	if b.parameter("raise").Kind != ctype.Int {
		b.Error("a flag is taken for the timer's address")
	}
	isOther := func(g *ctype.Global) bool { return !strings.HasPrefix(g.Name, "device_") }
	if devices := slices.DeleteFunc(slices.Clone(b.Globals), isOther); len(devices) != 3 {
		b.Errorf("there are %d devices: a number is taken for one", len(devices))
	}
}

func (b board) checkVariables() {
	if ring := b.global("received").Type; ring.Kind != ctype.Struct || b.parameter("push").Elem != ring {
		b.Errorf("the ring is a %s", ring.Kind)
	}
	if ticks := b.global("ticks"); ticks.Type.Kind != ctype.Int || ticks.Const {
		b.Errorf("ticks is a %s", ticks.Type.Kind)
	}
	if text := b.global("prompt").Type; text.Kind != ctype.Pointer || text.Elem.Kind != ctype.Char {
		b.Error("the prompt is not text")
	}
	if answer := b.global("answer").Type; answer.Kind != ctype.Pointer || answer.Elem.Kind != ctype.Func {
		b.Error("the answer is not a function")
	}
	if help := b.global("help"); !help.Const || help.Type.Count < 16 {
		b.Errorf("the help has %d elements, const %v", help.Type.Count, help.Const)
	}
}

func TestInitialDataIsMovedToRAM(t *testing.T) {
	r, err := driver.Infer(t.Context(), read(t, "m3.hex"), driver.Options{})
	if err != nil {
		t.Fatal(err)
	}
	b := analyse(t, "m3.hex", "")
	if got, _ := r.Image.Uint(b.addresses["answer"], 4); got != b.addresses["say_yes"]|1 {
		t.Errorf("the answer starts as %#x", got)
	}
}

func TestSVDNamesRegistersAndHandlers(t *testing.T) {
	for _, file := range []string{"m3.hex", "m3.elf"} {
		b := analyse(t, file, "", "testdata/board.svd")
		if uart := b.global("UART2"); uart.Name != "UART2" || uart.Type.Fields[2].Name != "BRR" || b.parameter("uart_put").Elem != uart.Type {
			t.Errorf("%s: the second port is %s", file, uart.Name)
		}
		for source, want := range map[string]string{"on_uart": "UART1_IRQHandler", "on_tick": "SysTick_Handler", "on_fault": "Default_Handler"} {
			if got := b.function(source).Name; got != want {
				t.Errorf("%s: %s is named %s", file, source, got)
			}
		}
		isUnused := func(g *ctype.Global) bool { return g.Name == "UART3" }
		if slices.ContainsFunc(b.Globals, isUnused) || b.global("TIMER").Name != "device_40000000" || len(b.Warnings) > 0 {
			t.Errorf("%s: the wrong devices are listed, or there are warnings: %v", file, b.Warnings)
		}
	}
}

func TestEditedResultAppliesOutsideTheImage(t *testing.T) {
	b := analyse(t, "m3.hex", "")
	b.global("UART1").Name, b.global("ticks").Name, b.global("help").Name = "serial", "jiffies", "usage"
	var text bytes.Buffer
	if err := json.Write(&text, b.Program); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "edited.json")
	if err := os.WriteFile(path, text.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	b = analyse(t, "m3.hex", "", path)
	if got := b.global("UART1").Name + b.global("ticks").Name + b.global("help").Name; got != "serialjiffiesusage" || len(b.Warnings) > 0 {
		t.Errorf("got %s and %v", got, b.Warnings)
	}
}

func TestSwitchHelperAndFarJump(t *testing.T) {
	r, err := driver.Infer(t.Context(), read(t, "switch.bin"), driver.Options{Image: image.Options{Arch: "thumb", HasBase: true}})
	if err != nil {
		t.Fatal(err)
	}
	if params := r.Types.Functions[0].Type.Params; len(r.Types.Functions) != 2 || len(params) != 2 || params[1].Type.Kind != ctype.Pointer {
		t.Errorf("there are %d functions, and the first has %d parameters", len(r.Types.Functions), len(params))
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return data
}

func TestCodeBehindAHeader(t *testing.T) {
	const header, push, pop, callBack = 8 << 10, 0xe92d4010, 0xe8bd8010, 0xebfffffb
	data := bytes.Repeat([]byte{0xff}, header)
	// Two functions, of which the second calls the first four times.
	for _, word := range []uint32{push, pop, push, callBack, callBack - 1, callBack - 2, callBack - 3, pop} {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	r, err := driver.Infer(t.Context(), append(data, noise(header)...), driver.Options{Image: image.Options{Arch: "arm", HasBase: true}})
	if err != nil {
		t.Fatal(err)
	}
	var found []uint64
	for _, f := range r.Types.Functions {
		found = append(found, f.Address)
	}
	if !slices.Equal(slices.DeleteFunc(found, func(addr uint64) bool { return addr == 0 }), []uint64{header, header + 8}) {
		t.Errorf("the functions are at %#x", found)
	}
}

func TestImageWithNoCode(t *testing.T) {
	r, err := driver.Infer(t.Context(), noise(1<<16), driver.Options{Image: image.Options{Arch: "arm64", HasBase: true}})
	if err != nil || !strings.Contains(fmt.Sprint(r.Types.Warnings), "hardly any code") {
		t.Errorf("got %v, and no warning", err)
	}
}

func TestWeakEvidenceForTheBaseIsRefused(t *testing.T) {
	vectors := read(t, "m3.bin")[:64]
	for name, data := range map[string][]byte{
		"noise": noise(1 << 16), "text": bytes.Repeat([]byte("some text\x00"), 999), "code alone": read(t, "switch.bin"),
		"a table that leads to no code": slices.Concat(vectors, make([]byte, 1<<14)),
	} {
		for _, arch := range []string{"thumb", "mips", "x86", "riscv64"} {
			if _, err := firmware.Load(data, image.Options{Arch: arch}); err == nil || !strings.Contains(err.Error(), "needs --base") {
				t.Errorf("%s, for %s: %v", name, arch, err)
			}
		}
	}
}

func FuzzFirmware(f *testing.F) {
	for i, build := range builds {
		f.Add(read(f, build.file), uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, n uint8) {
		r, err := driver.Infer(t.Context(), data, driver.Options{Jobs: 1, Image: image.Options{Arch: builds[int(n)%len(builds)].arch}})
		if err != nil && strings.Contains(err.Error(), "internal error") {
			t.Fatal(err)
		} else if err != nil {
			return
		}
		for i, s := range r.Image.Sections[1:] {
			if before := r.Image.Sections[i]; before.Addr+before.Size > s.Addr {
				t.Errorf("%s at %#x overlaps %s", s.Name, s.Addr, before.Name)
			}
		}
	})
}
