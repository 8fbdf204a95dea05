package debuginfo_test

//go:generate bash testdata/build.sh

import (
	"encoding/binary"
	"io"
	"iter"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype/link"
	"github.com/retyper/retyper/internal/format/btf"
	"github.com/retyper/retyper/internal/format/csource"
	"github.com/retyper/retyper/internal/format/debuginfo"
	"github.com/retyper/retyper/internal/format/dwarf"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/format/pdb"
)

func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/bin/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

type reader func(data []byte) (*debuginfo.File, error)

func readDWARF(t testing.TB) reader {
	alt := [][]byte{fixture(t, "shared.debug")}
	return func(data []byte) (*debuginfo.File, error) {
		return dwarf.Read(data, func(string, []byte) iter.Seq[[]byte] { return slices.Values(alt) })
	}
}

func readBTF(t testing.TB) reader {
	kernel := fixture(t, "shop.btf")
	return func(data []byte) (*debuginfo.File, error) {
		if btf.IsSplit(data) {
			return btf.Read(kernel, data, debuginfo.Target("x86-64", "linux"))
		}
		return btf.Read(data, nil, debuginfo.Target("x86-64", "linux"))
	}
}

var (
	dwarfSeeds = []string{"shop.debug", "older.so", "x86.so", "shop.o", "classes.so", "arm64.so", "darwin.o", "dwz.so", "mingw.dll"}
	btfSeeds   = []string{"shop.btf", "module.btf"}
)

// survives checks that whatever is read can be linked and written, and that the JSON reader accepts its types.
func survives(t *testing.T, read reader, data []byte) {
	file, err := read(data)
	if err != nil || link.CheckDepth(file.Program) != nil {
		return
	}
	link.Tidy(file.Program)
	p := link.Merge(file.Program.Target, file.Program)
	if err := csource.Write(io.Discard, p, csource.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := json.Write(&text, p); err != nil {
		t.Fatal(err)
	}
	if _, err := json.Read([]byte(text.String())); err != nil {
		t.Fatal(err)
	}
}

func fuzz(f *testing.F, read reader, seeds ...string) {
	for _, name := range seeds {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) { survives(t, read, data) })
}

func FuzzDWARF(f *testing.F) { fuzz(f, readDWARF(f), dwarfSeeds...) }
func FuzzPDB(f *testing.F)   { fuzz(f, pdb.Read, "shop.pdb") }
func FuzzBTF(f *testing.F)   { fuzz(f, readBTF(f), btfSeeds...) }

func TestMutatedFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	mutate := func(read reader, rounds int, names ...string) {
		for _, name := range names {
			original := fixture(t, name)
			var used []int // most of a file is padding
			for i, b := range original {
				if b != 0 && b != 0xff {
					used = append(used, i)
				}
			}
			for range rounds {
				data := slices.Clone(original)
				for range 1 + random.IntN(4) {
					data[used[random.IntN(len(used))]] ^= 1 << random.IntN(8)
				}
				survives(t, read, data)
			}
		}
	}
	mutate(readDWARF(t), 100, dwarfSeeds...)
	mutate(pdb.Read, 500, "shop.pdb")
	mutate(readBTF(t), 500, btfSeeds...)
}

// bareBTF makes a file of records, given as words, whose only string is "a".
func bareBTF(words ...uint32) []byte {
	size := uint32(4 * len(words))
	data, _ := binary.Append(nil, binary.LittleEndian, append([]uint32{0x01eb9f, 24, 0, size, size, 3}, words...))
	return append(data, "\x00a\x00"...)
}

func TestRefusals(t *testing.T) {
	const structOfOne, typedef = 4<<24 | 1, 8 << 24
	bomb := fixture(t, "shop.debug")
	for i := range len(bomb) - 24 {
		if zstd := "\x28\xb5\x2f\xfd"; string(bomb[i+20:i+24]) == zstd {
			bomb[i+7] = 0x40 // the size in the header before it
		}
	}
	for _, c := range []struct {
		read reader
		data []byte
		want string
	}{
		{readBTF(t), bareBTF(1, typedef, 1), "contains itself"},
		{readBTF(t), bareBTF(1, structOfOne, 8, 1, 1, 0), "contains itself"},
		{readBTF(t), bareBTF(1, typedef, 9), "refers to type 9"},
		{readBTF(t), fixture(t, "shop.btf")[:100], "truncated"},
		{pdb.Read, fixture(t, "shop.pdb")[:9000], "truncated"},
		{readDWARF(t), fixture(t, "older.so")[:2000], "truncated"},
		{readDWARF(t), bomb, "decompresses to more than the limit"},
	} {
		if _, err := c.read(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
