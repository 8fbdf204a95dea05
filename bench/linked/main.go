// Command linked scores the names that Retyper gives to the library functions in static programs.
//
//	linked [-misses] RETYPER CORPUS [NAME_PATTERN]
//
// It takes each folder of the corpus that has a file named called. docs/static.md defines the figures.
package main

import (
	"debug/elf"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var showMisses = flag.Bool("misses", false, "list each function that is unnamed or misnamed")

func main() {
	log.SetFlags(0)
	flag.Parse()
	if flag.NArg() < 2 || flag.NArg() > 3 {
		log.Fatal("usage: linked [-misses] RETYPER CORPUS [NAME_PATTERN]")
	}
	only, err := regexp.Compile(flag.Arg(2))
	if err != nil {
		log.Fatal(err)
	}
	lists, _ := filepath.Glob(filepath.Join(flag.Arg(1), "*", "called"))
	if lists == nil {
		log.Fatalf("%s has no static program: bench/stb.sh builds some", flag.Arg(1))
	}
	fmt.Printf("%-24s %16s %18s\n", "", "named", "right")
	for _, list := range lists {
		dir := filepath.Dir(list)
		if !only.MatchString(filepath.Base(dir)) {
			continue
		}
		named, right, err := score(flag.Arg(0), dir)
		if err != nil {
			log.Fatalf("%s: %v", dir, err)
		}
		fmt.Printf("%-24s %16s %18s\n", filepath.Base(dir), named, right)
	}
}

type fraction struct{ part, whole int }

func (f *fraction) count(ok bool) {
	if f.whole++; ok {
		f.part++
	}
}

func (f fraction) String() string {
	return fmt.Sprintf("%.1f (%d/%d)", 100*float64(f.part)/float64(max(f.whole, 1)), f.part, f.whole)
}

func score(retyper, dir string) (named, right fraction, err error) {
	given, err := namesGiven(retyper, filepath.Join(dir, "binary"))
	if err != nil {
		return named, right, err
	}
	aliases, globals, err := trueNames(filepath.Join(dir, "debug"))
	if err != nil {
		return named, right, err
	}
	called, err := os.ReadFile(filepath.Join(dir, "called"))
	if err != nil {
		return named, right, err
	}
	isRight := map[uint64]bool{}
	for _, g := range given {
		// A name that is taken gets a suffix, and one that a compiler reserves a prefix.
		name := strings.TrimSuffix(strings.TrimPrefix(g.name, "x__"), fmt.Sprintf("_%x", g.address))
		isRight[g.address] = slices.Contains(aliases[g.address], plain(name))
		if right.count(isRight[g.address]); !isRight[g.address] && *showMisses {
			fmt.Printf("  wrong: %#x is %v, not %s\n", g.address, aliases[g.address], g.name)
		}
	}
	for name := range strings.FieldsSeq(string(called)) {
		if address, isFunction := globals[name]; isFunction {
			if named.count(isRight[address]); !isRight[address] && *showMisses {
				fmt.Printf("  unnamed: %#x %s\n", address, name)
			}
		}
	}
	return named, right, nil
}

// plain leaves out leading underscores, and the suffixes of compilers' clones and of resolvers.
func plain(name string) string {
	name, _, _ = strings.Cut(strings.TrimLeft(name, "_"), ".")
	return strings.TrimSuffix(strings.TrimSuffix(name, "_part"), "_resolver")
}

type suggestion struct {
	address uint64
	name    string
}

func namesGiven(retyper, binary string) (given []suggestion, err error) {
	out, err := exec.Command(retyper, "infer", binary, "--format", "json").Output()
	if err != nil {
		return nil, err
	}
	var result struct {
		Functions []struct {
			Address, Library string
			Suggested        string `json:"suggested_name"`
		}
	}
	if err := json.Unmarshal(out, &result); err != nil {
		return nil, err
	}
	for _, f := range result.Functions {
		if address, err := strconv.ParseUint(f.Address, 0, 64); err == nil && f.Library != "" && f.Suggested != "" {
			given = append(given, suggestion{address, f.Suggested})
		}
	}
	return given, nil
}

// trueNames returns every name of each function, and the address of each that is not static.
func trueNames(debug string) (aliases map[uint64][]string, globals map[string]uint64, err error) {
	file, err := elf.Open(debug)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }() // only read
	symbols, err := file.Symbols()
	aliases, globals = map[uint64][]string{}, map[string]uint64{}
	for _, s := range symbols {
		kind := elf.ST_TYPE(s.Info)
		isLabel := kind == elf.STT_NOTYPE && int(s.Section) < len(file.Sections) && file.Sections[s.Section].Flags&elf.SHF_EXECINSTR != 0
		if kind != elf.STT_FUNC && kind != elf.STT_GNU_IFUNC && !isLabel { // assembly, such as musl's _init, may give no type
			continue
		}
		if file.Machine == elf.EM_ARM {
			s.Value &^= 1
		}
		// Global symbols come last, and a static PIE may have none.
		aliases[s.Value], globals[s.Name] = append(aliases[s.Value], plain(s.Name)), s.Value
	}
	return aliases, globals, err
}
