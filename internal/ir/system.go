package ir

// systemCall is the From that marks a Clobber as the result of a system call.
const systemCall = 0xff

// SystemCall returns the operation for an instruction that enters the kernel, such as svc or ecall.
// It clobbers the result register. Package syscalls makes a Call of it once its number is known.
// A lifter may name the register that holds the number, or None.
func SystemCall(size uint8, result, number Reg) Inst {
	return Inst{Op: Clobber, From: systemCall, Size: size, Dst: result, A: number}
}

// IsSystemCall reports whether SystemCall made the operation.
func (in *Inst) IsSystemCall() bool { return in.Op == Clobber && in.From == systemCall }
