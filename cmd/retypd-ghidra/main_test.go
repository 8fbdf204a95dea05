package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

type member struct {
	Type          string
	Index, Offset int
}

type entry struct {
	Type, Name, Ret string
	Params, Fields  []member
}

// readable is every type string that the plugin's Java side knows.
var readable = regexp.MustCompile(`^(?:u?int(?:(?:8|16|32|64)_t)?|float[48]_t|bool(?:4_t)?|` +
	`char(?:[1248]_t)?|char1_t\[[01248]\]|(?:struct |function_)(\w+))\**$`)

// launch runs the provider on an input as the plugin does, and returns the result file, if any.
func launch(t *testing.T, input []byte) (result []byte, code int, messages string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "bin.json")
	if err := os.WriteFile(path, input, 0o600); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	code = run(t.Context(), []string{"--json-in", path, "--function", "ignored"}, &out, &out)
	result, _ = os.ReadFile(path + ".types.json") // nil if there is none
	return result, code, out.String()
}

// checkReadable reads a result by the plugin's rules.
func checkReadable(t *testing.T, result []byte) map[string]entry {
	t.Helper()
	var list []entry
	if err := json.Unmarshal(result, &list); err != nil || list == nil {
		t.Fatalf("%v in %s", err, result)
	}
	entries := map[string]entry{}
	for _, e := range list {
		if _, twice := entries[e.Name]; twice || e.Params == nil && e.Fields == nil {
			t.Errorf("%s is repeated, or has no array", e.Name)
		}
		entries[e.Name] = e
	}
	for _, e := range list {
		members := append(e.Params, e.Fields...)
		if e.Type == "function" && e.Ret != "None" {
			members = append(members, member{Type: e.Ret})
		}
		for _, m := range members {
			match := readable.FindStringSubmatch(m.Type)
			if match == nil || m.Offset < 0 {
				t.Errorf("%s: the plugin cannot read %+v", e.Name, m)
			} else if kind := entries[match[1]].Type; match[1] != "" && (kind == "" || !strings.HasPrefix(m.Type, kind)) {
				t.Errorf("%s: %+v refers to no entry of its kind", e.Name, m)
			}
		}
	}
	return entries
}

func fixture(t testing.TB) []byte {
	t.Helper()
	input, err := os.ReadFile("testdata/plugin.json")
	if err != nil {
		t.Fatal(err)
	}
	return input
}

func TestResult(t *testing.T) {
	result, code, messages := launch(t, fixture(t))
	if code != exitResult || messages != "" {
		t.Fatalf("exit %d: %s", code, messages)
	}
	entries := checkReadable(t, result)
	// describe spells out the entries behind a type string, so that their names do not matter.
	var describe func(name string, within string) string
	describe = func(name, within string) string {
		if name == within {
			return "self"
		}
		spell := func(text string) string {
			if match := readable.FindStringSubmatch(text); match != nil && match[1] != "" {
				return "{" + describe(match[1], name) + "}*"
			}
			return text
		}
		var parts []string
		for _, m := range append(entries[name].Params, entries[name].Fields...) {
			parts = append(parts, fmt.Sprint(m.Index+m.Offset, ":", spell(m.Type)))
		}
		return strings.TrimSpace(strings.Join(parts, " ") + " " + spell(entries[name].Ret))
	}
	for name, want := range map[string]string{
		"last":       "0:{0:int32_t 8:{self}*}* int32_t",
		"caller":     "1:{0:int32_t 8:{self}*}* int32_t",
		"operator<<": "0:{0:float4_t 4:float4_t 8:float4_t 12:bool 16:{0:float8_t uint16_t}* 48:char}* None",
		"unrelated":  "0:float4_t uint8_t",
		"empty":      "",
		"printf":     "",
	} {
		if got := describe(name, ""); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestShortLanguage(t *testing.T) {
	result, code, messages := launch(t, []byte(`{"language": "ARM32", "callgraph": {"f": []},
		"constraints": {"f": ["f.in_0 ⊑ p", "p.load.σ4@4 ⊑ p", "p.load.σ2@0 ⊑ int16"]}}`))
	if code != exitResult {
		t.Fatalf("exit %d: %s", code, messages)
	}
	entries := checkReadable(t, result)
	pointer := entries["f"].Params[0].Type
	fields := entries[strings.Trim(strings.TrimPrefix(pointer, "struct "), "*")].Fields
	if len(fields) != 2 || fields[1].Type != pointer {
		t.Errorf("the four bytes at offset 4 are not a pointer: %s", result)
	}
}

func TestBadConstraintLeavesNoResult(t *testing.T) {
	result, code, messages := launch(t, bytes.Replace(fixture(t), []byte("v_1.load.σ8@8"), []byte("v_1.lode"), 1))
	if result != nil || code != exitNoResult || !strings.Contains(messages, "bin.json:4:38: in function last: expected a label") {
		t.Errorf("exit %d, result %s: %s", code, result, messages)
	}
}

func TestUsage(t *testing.T) {
	for args, want := range map[string]int{
		"--help": exitResult, "": exitUsage, "--json": exitUsage, "--json-in a b": exitUsage, "--json-in=missing": exitNoResult,
	} {
		var out bytes.Buffer
		if code := run(t.Context(), strings.Fields(args), &out, &out); code != want || out.Len() == 0 {
			t.Errorf("%q: exit %d: %s", args, code, &out)
		}
	}
}

func FuzzResultIsReadable(f *testing.F) {
	f.Add(fixture(f))
	f.Fuzz(func(t *testing.T, input []byte) {
		result, code, messages := launch(t, input)
		if code == exitResult {
			checkReadable(t, result)
		} else if !strings.Contains(messages, "bin.json:") || strings.Contains(messages, "runtime error") {
			t.Error(messages)
		}
	})
}
