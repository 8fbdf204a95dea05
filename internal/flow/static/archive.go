package static

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/image"
)

// The beginnings of an archive, and of a thin one, which only names its members.
const archiveMagic, thinMagic = "!<arch>\n", "!<thin>\n"

// IsArchive reports whether a file that begins with header is a static library.
func IsArchive(header []byte) bool {
	return bytes.HasPrefix(header, []byte(archiveMagic)) || bytes.HasPrefix(header, []byte(thinMagic))
}

// Archive is the objects of a static library.
type Archive struct {
	Units []Unit
	// Skipped counts the members that are no objects for the target, and Why is the reason for the first.
	Skipped int
	Why     error
}

// maxMembers bounds an archive. The C library has about 2,000.
const maxMembers = 1 << 16

// ReadArchive loads the members that are ELF objects for a target. It fails if there is none. An error does not name the file.
func ReadArchive(ctx context.Context, data []byte, target ctype.Target) (*Archive, error) {
	members, err := splitArchive(data)
	if err != nil {
		return nil, err
	}
	a := &Archive{}
	for _, member := range members {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if unit, err := loadMember(member, target); err == nil {
			a.Units = append(a.Units, unit)
		} else if !errors.Is(err, errNoCode) {
			a.Skipped, a.Why = a.Skipped+1, cmp.Or(a.Why, err)
		}
	}
	if len(a.Units) == 0 {
		return nil, fmt.Errorf("the archive has no object that can be used: %w", cmp.Or(a.Why, errNoCode))
	}
	return a, nil
}

var errNoCode = errors.New("it defines no function")

func loadMember(data []byte, target ctype.Target) (Unit, error) {
	if !bytes.HasPrefix(data, []byte("\x7fELF")) {
		return Unit{}, errors.New("a member is not an ELF object")
	}
	m, err := image.Load(data, image.Options{})
	switch {
	case errors.Is(err, image.ErrEmpty):
		return Unit{}, errNoCode
	case err != nil:
		return Unit{}, err
	case m.Target.Processor() != target.Processor():
		return Unit{}, fmt.Errorf("a member is for %s, not %s", m.Target.Processor(), target.Processor())
	}
	unit := Unit{Image: m}
	for _, s := range m.Symbols {
		if s.Func {
			unit.Symbols = append(unit.Symbols, Symbol{Name: s.Name, Entry: s.Addr, Global: s.Exported})
		}
	}
	if unit.Symbols == nil {
		return unit, errNoCode
	}
	return unit, nil
}

// splitArchive returns the contents of the members, without the tables of symbols and of names.
func splitArchive(data []byte) (members [][]byte, err error) {
	const headerSize, nameEnd, sizeStart, sizeEnd = 60, 16, 48, 58
	rest, ok := bytes.CutPrefix(data, []byte(archiveMagic))
	if !ok {
		return nil, errors.New("a thin archive holds no code: make an ordinary one from its members")
	}
	for len(rest) > 0 {
		offset := len(data) - len(rest)
		if len(rest) < headerSize {
			return nil, fmt.Errorf("the archive is truncated in the header at offset %d", offset)
		}
		name := bytes.TrimRight(rest[:nameEnd], " ")
		size, err := strconv.ParseUint(string(bytes.TrimSpace(rest[sizeStart:sizeEnd])), 10, 64)
		if err != nil || string(rest[sizeEnd:headerSize]) != "`\n" {
			return nil, fmt.Errorf("the archive's header at offset %d is damaged", offset)
		}
		if rest = rest[headerSize:]; size > uint64(len(rest)) {
			return nil, fmt.Errorf("the archive is truncated in the member at offset %d", offset)
		}
		member := rest[:size:size]
		rest = rest[min(size+size%2, uint64(len(rest))):]
		// BSD's ar puts a long name before the contents.
		if digits, ok := bytes.CutPrefix(name, []byte("#1/")); ok {
			length, _ := strconv.ParseUint(string(digits), 10, 64) // or else the member is no object
			length = min(length, size)
			name, member = member[:length], member[length:]
		}
		isTable := string(name) == "/" || string(name) == "//" || string(name) == "/SYM64/" || bytes.HasPrefix(name, []byte("__.SYMDEF"))
		if !isTable {
			members = append(members, member)
		}
		if len(members) > maxMembers {
			return nil, fmt.Errorf("the archive exceeds the limit of %d members", maxMembers)
		}
	}
	return members, nil
}
