package sdb_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/ctype/cname"
	"github.com/retyper/retyper/internal/format/sdb"
	"github.com/retyper/retyper/internal/profile"
)

var target = ctype.Target{Arch: "x86-64", OS: "linux", PointerSize: 8}

func read(data []byte) (*ctype.Program, error) {
	var db sdb.Database
	if err := db.Add("test", data); err != nil {
		return nil, err
	}
	return db.Program(target, profile.Builtin(target).Type), nil
}

// summary spells the functions of a profile, then its types.
func summary(t *testing.T, data []byte) string {
	p, err := read(data)
	if err != nil {
		t.Fatal(err)
	}
	names := cname.Assign(p)
	var parts []string
	for _, f := range p.Functions {
		parts = append(parts, names.Prototype(f))
	}
	for _, t := range p.Types {
		text := fmt.Sprint(t.Name, "/", t.Size)
		if t.Kind == ctype.Typedef {
			text += " " + names.Declare(t.Elem, "")
		}
		for _, f := range t.Fields {
			text += fmt.Sprintf(" %s@%d", names.Declare(f.Type, f.Name), f.Offset)
		}
		for _, e := range t.Enumerators {
			text += fmt.Sprintf(" %s=%d", e.Name, e.Value)
		}
		parts = append(parts, text)
	}
	for _, w := range p.Warnings {
		parts = append(parts, w.Message)
	}
	return strings.Join(parts, "; ")
}

// In these, | stands for a new line.
var examples = [][2]string{
	{"f=func|func.f.args=2|func.f.arg0=FILE *,out|func.f.arg1= ,...|func.f.ret= char * *", "char **f(FILE *out, ...)"},
	{"sym.imp.f=func|func.sym.imp.f.args=1|func.sym.imp.f.arg.0=void|func.sym.imp.f.ret=int### next.h ###", "int f(void)"},
	{"f=func|func.f.args=1|func.f.arg.0=void,*p|func.f.arg.1=const,char*|func.f.arg.2=size_t n|" +
		"func.f.arg.3=int,(*g)(int,int)|func.f.ret=int",
		"int f(void *p, const char *a2, size_t n, int (*g)(int, int))"},
	{"f=func|func.f.args=2|func.f.arg.0=int,a", `test: skipped function "f": argument 1 of 2 is missing`},
	{"P=type|type.P=p|type.P.pointto=W|W=type|type.W=w|R=type|type.R=F|type.R.size=64", "P/8 W *; W/2 short; R/8 double"},
	{"size_t=type|type.size_t=x|type.size_t.size=32", "size_t/8 unsigned long"},
	{"e=enum|enum.e=A,B|enum.e.A=0x10|enum.e.0x10=A|enum.e.B=-2", "e/4 A=16 B=-2"},
	{"s=struct|struct.s=a,b,a,c|struct.s.a=char,0,3|struct.s.b=s *,0,0|struct.s.c=short,16,0", "s/24 char a[3]@0 struct s *b@8 short c@16"},
	{"cmp=typedef|typedef.cmp=func.cmp|func.cmp.args=1|func.cmp.arg.0=int,|func.cmp.ret=int", "cmp/8 int (*)(int)"},
	{"s=struct|struct.s=func|struct.s.func=int,0,0|s=func|func.s.args=1|func.s.arg.0=struct s *,p|func.s.ret=int",
		"int s(struct s *p); s/4 int func@0"},
	{"time_t=typedef|typedef.time_t=void|f=func|func.f.args=1|func.f.arg.0=time_t,t|func.f.ret=int", "int f(time_t t); time_t/8 long"},
	{"U=type|type.U=d|type.U.typeclass=Unsigned Integral", "U/4 unsigned int"},
	{"s=struct|struct.s=m|struct.s.m=s.m,0,0|s.m=func|type.s.m=func|func.s.m.args=1|func.s.m.arg.0=long,n|func.s.m.ret=int",
		"s/8 int (*m)(long)@0"},
	{"u=union|union.u=a,b|union.u.a=int,0,3|union.u.b=double,0,0", "u/16 int a[3]@0 double b@0"},
	{`/other|a=type|/|b\s=typedef|typedef.b=unsigned\sint`, "b/4 unsigned int"},
	{"a=typedef|typedef.a=b|b=typedef|typedef.b=a", "a/8 b; b/8 unknown64_t"},
	{"s=struct|struct.s=me,n|struct.s.me=struct s,0,2|struct.s.n=int,0,0",
		`s/4 int n@0; test: skipped "me" of "s": it contains itself, or exceeds the limit of 256 levels or 1099511627776 bytes`},
}

func text(example string) []byte { return []byte(strings.ReplaceAll(example, "|", "\n")) }

func TestRead(t *testing.T) {
	for _, c := range examples {
		if got := summary(t, text(c[0])); got != c[1] || !sdb.IsText(string(text(c[0]))) {
			t.Errorf("%s\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

// compile makes a compiled file, with empty hash tables.
func compile(example string) []byte {
	var records []byte
	for line := range strings.SplitSeq(example, "|") {
		key, value, _ := strings.Cut(line, "=")
		records = binary.LittleEndian.AppendUint32(records, uint32(len(key)+1|(len(value)+1)<<8))
		records = append(records, key+"\x00"+value+"\x00"...)
	}
	return append(bytes.Repeat(binary.LittleEndian.AppendUint32(nil, uint32(1024+len(records))), 256), records...)
}

func TestCompiled(t *testing.T) {
	data := compile(examples[0][0])
	if got := summary(t, data); got != examples[0][1] {
		t.Errorf("got %s", got)
	}
	if _, err := read(data[:len(data)-3]); err == nil {
		t.Error("a truncated file was accepted")
	}
}

func TestWriteIsWhatRadare2Takes(t *testing.T) {
	const hostile = "x\n;!rm=,`"
	integer := &ctype.Type{Kind: ctype.Int, Size: 4}
	record := &ctype.Type{Kind: ctype.Struct, Name: hostile, Size: 16, Fields: []ctype.Field{{Name: hostile, Offset: 8, Type: integer}}}
	signature := &ctype.Type{Kind: ctype.Func, Elem: integer, Variadic: true,
		Params: []ctype.Param{{Name: hostile, Type: &ctype.Type{Kind: ctype.Pointer, Size: 8, Elem: record}}}}
	var out strings.Builder
	err := sdb.Write(&out, &ctype.Program{Target: target, Functions: []*ctype.Function{{Name: hostile, Type: signature, NoReturn: true}}})
	if err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`^[\w ]{1,30}=type\n([\w .*@]+=[\w .*,-]+\n|\n)*$`).MatchString(out.String()) {
		t.Errorf("a line is not a plain key and value:\n%s", &out)
	}
	got := strings.ReplaceAll(out.String(), cname.Identifier(hostile), "X")
	for _, line := range []string{"X=func", "func.X.args=2", "func.X.arg.0=struct X_struct *,X", "func.X.arg.1=,...", "func.X.cc=amd64",
		"func.X.noreturn=true", "struct.X_struct=gap_0,X,gap_c", "struct.X_struct.gap_c=unsigned char,12,4", "type.int=d",
		"type.int.size=32", "type.struct X_struct *.pointto=struct X_struct"} {
		if !strings.Contains(got, "\n"+line+"\n") {
			t.Errorf("no line %s in:\n%s", line, got)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range examples {
		f.Add(text(c[0]))
	}
	f.Add(compile(examples[0][0]))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := read(data); err == nil {
			if err := sdb.Write(io.Discard, p); err != nil {
				t.Error(err)
			}
		}
	})
}
