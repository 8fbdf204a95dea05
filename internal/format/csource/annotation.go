package csource

import (
	"regexp"
	"strings"
)

// salAnnotation matches Microsoft's source annotations, in their present and their older spelling.
var salAnnotation = regexp.MustCompile(`^(?:_(?:In|Out|Inout|Outptr|Outref|COM_Outptr|Ret|Result|Deref|Pre|Post|Prepost|Field|Frees_ptr|` +
	`Check_return|Must_inspect_result|Success|Return_type_success|Always|On_failure|When|At|Group|Reserved|Const|Literal|Notliteral|` +
	`Null|NullNull|Notnull|Maybenull|Valid|Notvalid|Printf|Scanf|Readable|Writable|Struct_size|Points_to_data|Use_decl|Analysis|` +
	`Satisfies|Strict_type|Unchanged|Enum_is|Raises|Maybe_raises|Called_from|Function|Acquires|Releases|Requires|Guarded|` +
	`Write_guarded|Interlocked|No_competing|Has_lock|Create_lock|Lock_level|IRQL|Kernel|Dispatch_type|Flt|Notref)_(?:\w*_)?` +
	`|__(?:deref_)?(?:opt_)?(?:in|out|inout|field)(?:_(?:opt|z|nz|[ebx]count|part|full|range|awcount|data_source))*` +
	`|__(?:drv|RPC_)_\w+|__(?:[ebx]count|success|checkReturn|nullterminated|nullnullterminated|reserved|format_string|callback)(?:_opt)?)$`)

// Words that stand where an attribute may, by the name of the attribute that each means.
var (
	microsoftWords = map[string]string{"__vectorcall": "vectorcall", "__ptr32": "ptr32",
		"__ptr64": "", "__sptr": "", "__uptr": "", "__w64": "", "__unaligned": ""}
	dialectWords = map[string]string{
		"__usercall": "usercall", "__userpurge": "userpurge", "__noreturn": "noreturn", "__unaligned": "packed",
		"__packed": "packed", "__padding": "padding", "__regparm1": "regparm1", "__regparm2": "regparm2", "__regparm3": "regparm3",
		"__cppobj": "", "__hidden": "", "__return_ptr": "", "__struct_ptr": "", "__array_ptr": "", "__unused": "", "__pure": "",
		"__bitmask": "", "__fixed": "", "__tuple": "", "__far": "", "__near": "", "__high": "", "__off": "", "__bin": "", "__oct": "",
		"__hex": "", "__dec": "", "__sbin": "", "__soct": "", "__shex": "", "__udec": "", "__char": "", "__float": "", "__segm": "",
		"__invsign": "", "__invbits": "", "__lzero": "", "__swiftcall": "", "__rustcall": "", "processEntry": "",
		"__inherited": "", "__data_var_refs": "", "__vtable": "",
	}
	// These take arguments, which say how to display a value, or what the members repeat.
	dialectCalls = map[string]bool{"__offset": true, "__strlit": true, "__enum": true, "__stroff": true, "__custom": true,
		"__tabform": true, "__shifted": true, "__fixed": true, "__base": true, "__named": true, "__ptr_offset": true,
		"__syscall": true, "__": true, "__based": true}
)

// annotation reads one that is not a standard or GNU attribute, and reports whether there was one.
func (p *parser) annotation(a *attributes) bool {
	word, after := p.peek().text, p.ahead(1).text
	if !strings.HasPrefix(word, "_") && word != "processEntry" || keywords[word] != 0 || p.typedefs[word] != nil {
		return false
	}
	if p.dialect != plainC && p.dialectAnnotation(a, word, after) {
		return true
	}
	if name, ok := microsoftWords[word]; ok {
		p.next++
		p.addAttribute(a, name)
		return true
	}
	// glibc has parameters called __in, and members called __reserved.
	isName := strings.Contains(",);[=:", after) || after == "__attribute__" && !p.windows
	if isName || !salAnnotation.MatchString(word) {
		return false
	}
	if p.next++; p.at("(") {
		p.skipToken()
	}
	return true
}

func (p *parser) dialectAnnotation(a *attributes, word, after string) bool {
	name, isWord := dialectWords[word]
	switch {
	case word == "__convention" && after == "(":
		name = strings.Trim(p.ahead(2).text, `"`)
		if renamed, ok := map[string]string{"regparm": "regparm3", "win64": "ms_abi", "sysv": "sysv_abi"}[name]; ok {
			name = renamed
		}
		fallthrough
	case dialectCalls[word] && after == "(":
		p.next++
		p.skipToken()
	case strings.HasPrefix(word, "__spoils"): // joinNames has made one token of __spoils<ecx,edx>
		p.next++
	case !isWord || (after == ";" || after == "[") && p.isMemberName():
		return false
	default:
		p.next++
	}
	p.addAttribute(a, name)
	return true
}

// isMemberName reports whether the current token directly follows a type, as in "int __unused;".
func (p *parser) isMemberName() bool {
	before := p.tokens[max(p.next-1, 0)]
	return before.text == "*" || keywords[before.text] == primitiveWord || p.typedefs[before.text] != nil
}
