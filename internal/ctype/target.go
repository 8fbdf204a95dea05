package ctype

// Target is a processor and an operating system.
type Target struct {
	Arch        string // x86-64, x86-32, arm64 or arm
	OS          string // linux, windows, darwin, ...
	PointerSize int
}
