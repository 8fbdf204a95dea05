package platform

import (
	"strings"

	"github.com/retyper/retyper/internal/ctype"
	"github.com/retyper/retyper/internal/flow/model"
	"github.com/retyper/retyper/internal/ir"
	"github.com/retyper/retyper/internal/profile"
)

const guidSize = 16

func isGUID(t *ctype.Type) bool {
	return t != nil && t.Size == guidSize && strings.HasSuffix(innermostName(t).Name, "_GUID")
}

// interfaceNamedBy returns the interface whose GUID a value points to, or nil.
func interfaceNamedBy(p *model.Program, f *model.Function, v model.Value) *ctype.Type {
	addr, isAddress := addressIn(p, f, v)
	if !isAddress || len(p.Image.Bytes(addr)) < guidSize {
		return nil
	}
	return p.Profile.Interface(p.Image.Bytes(addr)[:guidSize])
}

// untypedOutput finds a void ** parameter whose real type another argument gives. It returns
// the parameter's index and that type, or nil.
//
//	CoCreateInstance(&CLSID_ShellLink, 0, CLSCTX_ALL, &IID_IShellLinkW, (void **)&link);
//	(*vm)->GetEnv(vm, (void **)&env, JNI_VERSION_1_6);
func (w *walker) untypedOutput(c *model.Call, callee *model.Function) (int32, *ctype.Type) {
	if callee.Known.Name == getEnv {
		version, _ := w.f.Constant(c.In(callee.LocOf(2)))
		if env := w.p.Profile.Type("JNIEnv"); env != nil && isJNIVersion(version) {
			return 1, pointerTo(w.p, pointerTo(w.p, env))
		}
	}
	var t *ctype.Type
	for i, param := range typeOf(callee).Params {
		switch to := pointee(param.Type); {
		case isGUID(to):
			t = interfaceNamedBy(w.p, w.f, c.In(callee.LocOf(i)))
		case t != nil && to != nil && pointee(to) != nil && pointee(to).Underlying().Kind == ctype.Void:
			return int32(i), pointerTo(w.p, pointerTo(w.p, t))
		}
	}
	return 0, nil
}

// noteGUID makes a variable of its own of a constant GUID, which otherwise runs into its neighbours.
func (w *walker) noteGUID(v model.Value, t *ctype.Type) {
	if addr, isAddress := addressIn(w.p, w.f, v); isAddress && len(w.p.Image.Bytes(addr)) >= guidSize {
		w.found.guids = append(w.found.guids, &ctype.Global{Address: addr, Type: t})
	}
}

// queryInterface recognises a call of the first method of an unknown object with the GUID of an
// interface, and returns that method. It returns nil for any other call.
func queryInterface(p *model.Program, f *model.Function, c *model.Call) *profile.Function {
	slot := &f.Nodes[f.Source(f.Nodes[c.Node].A, 0)]
	isFirstSlot := c.Callee == nil && slot.Op == ir.Load && slot.Imm == 0 && slot.B == model.Undefined
	if !isFirstSlot || f.Nodes[f.Source(slot.A, 0)].Op != ir.Load {
		return nil
	}
	guid := model.Stack(int64(p.Machine.PointerSize))
	if len(p.Machine.IntArgs) > 1 {
		guid = model.Loc(p.Machine.IntArgs[1])
	}
	if interfaceNamedBy(p, f, c.In(guid)) == nil {
		return nil
	}
	return p.Profile.Function("IUnknownVtbl.QueryInterface")
}
