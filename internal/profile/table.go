package profile

import (
	"slices"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

// A table is a struct of function pointers through which a library and a binary call each other:
// that of JNIEnv, a COM vtable, UEFI's boot services. A pack's file says which of its structs are tables.
// The function in a slot is known by the name TABLE.MEMBER, as in JNINativeInterface.FindClass.

// HasTables reports whether any pack in use has a table.
func (p *Profile) HasTables() bool {
	return slices.ContainsFunc(p.Packs(), func(k *pack.Pack) bool { return k.Has(pack.Tables) })
}

// IsTable reports whether a struct, or the typedef that names it, is a table.
func (p *Profile) IsTable(t *ctype.Type) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return len(t.Underlying().Fields) > 0 && p.packOfTable(t.Name) != nil
}

func (p *Profile) packOfTable(name string) *pack.Pack {
	for _, k := range p.packs {
		if pack.Match(k.Words[pack.Tables], name) {
			return k
		}
	}
	return nil
}

// Slot returns the function in a member of a table, or nil.
func (p *Profile) Slot(table *ctype.Type, member string) *Function {
	return p.Function(table.Name + "." + member)
}

// slot returns the declaration behind a name of the form TABLE.MEMBER and the name of its pack, or nil.
func (p *Profile) slot(name string) (f *ctype.Function, from string) {
	tableName, member, isSlot := strings.Cut(name, ".")
	if !isSlot || p.packOfTable(tableName) == nil {
		return nil, ""
	}
	table := p.library.Type("struct " + tableName)
	if table == nil {
		table = p.library.Type(tableName)
	}
	if table == nil {
		return nil, ""
	}
	for _, field := range table.Underlying().Fields {
		if t := Callee(field.Type); field.Name == member && t != nil {
			return &ctype.Function{Name: name, Type: t, Convention: t.Convention}, p.packOfTable(tableName).Name
		}
	}
	return nil, ""
}

// Callee returns the function type that a pointer type points to, or nil.
func Callee(pointer *ctype.Type) *ctype.Type {
	if u := pointer.Underlying(); u.Kind == ctype.Pointer && u.Elem.Underlying().Kind == ctype.Func {
		return u.Elem.Underlying()
	}
	return nil
}

// Interface returns the COM interface or UEFI protocol that the 16 bytes of a GUID identify, or nil.
func (p *Profile) Interface(guid []byte) *ctype.Type {
	if g := p.Global(archive.GUIDName(guid)); g != nil {
		return g.Type
	}
	return nil
}
