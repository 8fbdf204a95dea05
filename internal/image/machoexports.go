package image

// readExports reads the export trie, which is all that names the functions of a fully stripped
// library. Each edge is labelled with a piece of a name, and a node may end one.
func (f *machoFile) readExports() {
	trie := f.linkedit(lcDyldInfo, 32, 1)
	if f.commands[lcExportsTrie] != nil {
		trie = f.linkedit(lcExportsTrie, 0, 1)
	}
	type node struct {
		offset uint64
		name   string
	}
	seen := map[uint64]bool{}
	for work := []node{{}}; len(trie) > 0 && len(work) > 0 && f.spend(); {
		n := work[len(work)-1]
		work = work[:len(work)-1]
		r := readerAt(trie, n.offset)
		export, children := r.bytes(r.uleb()), r.u8()
		if r.short || seen[n.offset] {
			f.warn(0, "the export trie is damaged")
			return
		}
		seen[n.offset] = true
		f.readExport(n.name, readerAt(export, 0))
		for ; children > 0 && f.spend(); children-- {
			name := f.name(append([]byte(n.name), r.cstring()...), 0)
			work = append(work, node{r.uleb(), name})
		}
	}
}

func (f *machoFile) readExport(name string, r *reader) {
	const absolute, reexported = 0x02, 0x08
	flags, addr := r.uleb(), f.base+r.uleb()
	if _, listed := f.exports[name]; r.short || listed || flags&(absolute|reexported) != 0 {
		return
	}
	f.exports[name] = addr
	f.addSymbol(Symbol{Name: plainName(name), Addr: addr, Func: f.isCode(addr), Exported: true})
}
