package model

// Reach is how much memory a callee uses through a pointer. It delimits the stack variables and
// globals whose addresses are passed, before any type is known.
type Reach struct {
	Bytes    int32 // at least this many
	Array    bool  // and perhaps any number more
	Variadic bool  // it is a va_list
}

// MaxReach keeps one wild offset from swallowing a frame.
const MaxReach = 1 << 20

// Reach is how many bytes, at least, a call uses through one of its arguments.
func (f *Function) Reach(c *Call, l Loc) int64 {
	if c.Callee == nil {
		return 0
	}
	return int64(c.Callee.ReachAt(l, func(l Loc) (int64, bool) { return f.Constant(c.In(l)) }).Bytes)
}

// ResultBytes is the size, at least, of a result that is returned in memory.
func (f *Function) ResultBytes() int32 { return f.Reaches[f.Params[0].Loc].Bytes }

// ReachAt is the reach through an argument, at a call whose constant arguments are as given.
func (f *Function) ReachAt(l Loc, constant func(Loc) (int64, bool)) Reach {
	r := f.Reaches[l]
	if f.Known == nil {
		return r
	}
	for _, s := range f.Known.Spans {
		if f.LocOf(s.Pointer) == l {
			if bytes, ok := f.Product(s.Size, constant); ok && bytes < MaxReach {
				r.Bytes = int32(bytes)
			}
		}
	}
	return r
}

// Product multiplies some arguments of a call to f. If not all are constant, it returns the
// product of those that are, and false.
func (f *Function) Product(params []int, constant func(Loc) (int64, bool)) (product int64, all bool) {
	product, all = 1, true
	for _, i := range params {
		if n, ok := constant(f.LocOf(i)); ok && n > 0 && n < 1<<30 && product < 1<<30 {
			product *= n
		} else {
			all = false
		}
	}
	return product, all
}

// LocOf is where a declared parameter is.
func (f *Function) LocOf(declared int) Loc {
	for _, p := range f.Params {
		if int(p.Of) == declared {
			return p.Loc
		}
	}
	return 0
}
