package main

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/profile/archive"
	"github.com/retyper/retyper/internal/profile/pack"
)

// The C reader keeps neither macros nor initializers, so GUIDs are taken from the headers' text.
var (
	comGUID  = regexp.MustCompile(`DEFINE_GUID\(\s*D?IID_(\w+)\s*,([^)]*)\)`)
	uefiGUID = regexp.MustCompile(`#define\s+(\w+_PROTOCOL)(?:_GUID)?[\s\\]*(\{[^}]*\})`)
	number   = regexp.MustCompile(`0[xX][0-9a-fA-F]+|\d+`)
)

// addInterfaces adds a variable for each GUID that identifies a struct of p. It is named after the GUID, and has that type.
func addInterfaces(k *pack.Pack, p *ctype.Program) error {
	dirs, err := libcDirs(k, p.Target)
	if err == nil && k.Has(debianKey) {
		dirs, err = includeDirs(k, dirs)
	}
	if err != nil {
		return err
	}
	interfaces := map[string]*ctype.Type{}
	for _, t := range p.Types {
		if t.Kind == ctype.Typedef && len(t.Underlying().Fields) > 0 {
			interfaces[t.Name] = t
		}
	}
	for _, pattern := range k.Words[guidsKey] {
		headers, err := filepath.Glob(filepath.Join(dirs[0], pattern))
		if err != nil {
			return err
		}
		for _, header := range headers {
			text, err := os.ReadFile(header)
			if err != nil {
				return err
			}
			for _, match := range append(comGUID.FindAllSubmatch(text, -1), uefiGUID.FindAllSubmatch(text, -1)...) {
				if guid, t := parseGUID(string(match[2])), interfaces[string(match[1])]; guid != nil && t != nil {
					p.Globals = append(p.Globals, &ctype.Global{Name: archive.GUIDName(guid), Type: t})
				}
			}
		}
	}
	return nil
}

// parseGUID returns the bytes in memory of a GUID that is written as its eleven numbers, or nil.
func parseGUID(text string) (guid []byte) {
	sizes := []int{4, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1}
	numbers := number.FindAllString(text, -1)
	if len(numbers) != len(sizes) {
		return nil
	}
	for i, digits := range numbers {
		n, err := strconv.ParseUint(digits, 0, 8*sizes[i])
		if err != nil {
			return nil
		}
		guid = append(guid, binary.LittleEndian.AppendUint64(nil, n)[:sizes[i]]...)
	}
	return guid
}
