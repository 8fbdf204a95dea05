package profile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/retyper/retyper/internal/ctype"
)

// JNIPack is the name of the pack of Java's native interface.
const JNIPack = "jni"

// nativePrefix starts the name by which a profile knows every native method of one descriptor.
const nativePrefix = "native "

// NativeMethod returns the declaration of a Java method with a descriptor such as ([BJ)I, or nil.
func (p *Profile) NativeMethod(descriptor string) *Function {
	return p.Function(nativePrefix + descriptor)
}

// maxJavaParams is the Java virtual machine's own limit.
const maxJavaParams = 255

// native returns the declaration behind a name that starts with nativePrefix, or nil.
func (p *Profile) native(name string) *ctype.Function {
	rest, isNative := strings.CutPrefix(name, nativePrefix+"(")
	if !isNative {
		return nil
	}
	start := p.library.Type("JNI_native_method")
	if start == nil {
		return nil
	}
	t := *start.Underlying()
	t.Params, t.Variadic = slices.Clone(t.Params), false
	for rest != "" && rest[0] != ')' && len(t.Params) < maxJavaParams {
		param := ctype.Param{Name: "a" + strconv.Itoa(len(t.Params)+1)}
		if param.Type, rest = p.javaType(rest); param.Type == nil {
			return nil
		}
		t.Params = append(t.Params, param)
	}
	result, isClosed := strings.CutPrefix(rest, ")")
	if result != "V" {
		if t.Elem, rest = p.javaType(result); t.Elem == nil || rest != "" {
			return nil
		}
	}
	if !isClosed {
		return nil
	}
	if target := p.declared.Target; target.Arch == "x86-32" && target.OS == "windows" {
		t.Convention = "stdcall"
	}
	return &ctype.Function{Name: name, Type: &t, Convention: t.Convention}
}

var (
	javaPrimitives = map[byte]string{'Z': "jboolean", 'B': "jbyte", 'C': "jchar", 'S': "jshort",
		'I': "jint", 'J': "jlong", 'F': "jfloat", 'D': "jdouble"}
	javaClasses = map[string]string{"Ljava/lang/String": "jstring", "Ljava/lang/Class": "jclass", "Ljava/lang/Throwable": "jthrowable"}
)

// javaType reads one type from a descriptor. It returns nil if none starts there.
func (p *Profile) javaType(descriptor string) (t *ctype.Type, rest string) {
	element := strings.TrimLeft(descriptor, "[")
	if element == "" {
		return nil, ""
	}
	name, isPrimitive := javaPrimitives[element[0]]
	if rest = element[1:]; !isPrimitive {
		class, after, isEnded := strings.Cut(element, ";")
		if element[0] != 'L' || !isEnded {
			return nil, ""
		}
		if name, rest = javaClasses[class], after; name == "" {
			name = "jobject"
		}
	}
	switch dimensions := len(descriptor) - len(element); {
	case dimensions == 1 && isPrimitive:
		name += "Array"
	case dimensions > 0:
		name = "jobjectArray"
	}
	return p.library.Type(name), rest
}
