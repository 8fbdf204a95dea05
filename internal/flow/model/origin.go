package model

// Origin says which function of a library the code of a function was recognised as.
type Origin struct {
	Library string // such as glibc; empty for the program's own code
	Name    string
	// IsLibc means that it is the C library's. Programs use that only as its headers declare it,
	// so what it does with its own globals says nothing of their types.
	IsLibc bool
}

// IsReplaced reports whether the declaration of a library function stands in for its code, as it does for an import.
func (f *Function) IsReplaced() bool { return f.Origin.Library != "" && f.Known != nil }
