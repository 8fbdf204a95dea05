package arm

import (
	"strings"

	"github.com/retyper/retyper/internal/ir"
)

// kind is a rule for lifting.
type kind uint8

const (
	invalid kind = iota
	nop

	arithmetic
	reverse // the operands are swapped
	withCarry
	inverted // the second operand is inverted
	compare
	move
	moveNot
	negate
	moveTop
	shift
	multiply
	multiplyLong
	divide
	extend
	extractBits
	insertBits
	mix
	readSystem
	readThread
	coprocessor

	floatOp
	floatMove
	floatCompare
	floatSelect
	floatResize
	toFloat
	toInt
	fromCore
	toCore
	moveLane
	duplicate
	floatFlags
	vectorConst
	vectorOp

	// From here on, the kinds have effects beyond their registers.
	load
	store
	swap
	floatTransfer

	// From here on, they cannot be predicated.
	multiple
	floatMultiple
	vectorMultiple
	vectorLane
	supervisor

	// From here on, they transfer control.
	branch
	call
	compareBranch
	tableBranch
	trap
	ifThen
)

// meaning is what a mnemonic says about lifting.
type meaning struct {
	kind kind
	op   ir.Op   // the operation; Load or Store for a transfer; Add if it accumulates
	sign ir.Sign // of the operands
	n    uint8   // a size in bytes, a kind of shift or a condition, as the kind needs
}

var meanings = byMnemonic(map[string]meaning{
	"nop yield wfe wfi sev sevl dsb dmb isb clrex pld pldw pli vmsr": {kind: nop},

	"add addw":   {kind: arithmetic, op: ir.Add},
	"sub subw":   {kind: arithmetic, op: ir.Sub},
	"and":        {kind: arithmetic, op: ir.And},
	"orr":        {kind: arithmetic, op: ir.Or},
	"eor":        {kind: arithmetic, op: ir.Xor},
	"rsb":        {kind: reverse, op: ir.Sub},
	"adc":        {kind: withCarry, op: ir.Add},
	"sbc rsc":    {kind: withCarry, op: ir.Sub},
	"bic":        {kind: inverted, op: ir.And},
	"orn":        {kind: inverted, op: ir.Or},
	"cmp teq":    {kind: compare, op: ir.Compare},
	"cmn":        {kind: compare, op: ir.Add},
	"tst":        {kind: compare, op: ir.Test},
	"mov movw":   {kind: move},
	"mvn":        {kind: moveNot},
	"neg":        {kind: negate},
	"movt":       {kind: moveTop},
	"lsl":        {kind: shift, n: 0},
	"lsr":        {kind: shift, n: 1},
	"asr":        {kind: shift, n: 2},
	"ror":        {kind: shift, n: 3},
	"sbfx":       {kind: extractBits, sign: ir.Signed},
	"ubfx":       {kind: extractBits, sign: ir.Unsigned},
	"bfi bfc":    {kind: insertBits},
	"mrs vmrs":   {kind: readSystem},
	"mrc":        {kind: readThread},
	"ldc":        {kind: coprocessor},
	"sxtb sxtab": {kind: extend, sign: ir.Signed, n: 1},
	"sxth sxtah": {kind: extend, sign: ir.Signed, n: 2},
	"uxtb uxtab": {kind: extend, sign: ir.Unsigned, n: 1},
	"uxth uxtah": {kind: extend, sign: ir.Unsigned, n: 2},

	"mix rev rev16 revsh rbit clz rrx sel uadd8 uqadd8 usub8 uqsub8": {kind: mix},
	"smulbt smultb smultt smlabt smlatb smlatt":                      {kind: mix},

	"mul mla":       {kind: multiply, op: ir.Add},
	"mls":           {kind: multiply, op: ir.Sub},
	"smulbb smlabb": {kind: multiply, op: ir.Add, sign: ir.Signed},
	"smull":         {kind: multiplyLong, sign: ir.Signed},
	"umull":         {kind: multiplyLong, sign: ir.Unsigned},
	"smlal":         {kind: multiplyLong, op: ir.Add, sign: ir.Signed},
	"umlal umaal":   {kind: multiplyLong, op: ir.Add, sign: ir.Unsigned},
	"sdiv":          {kind: divide, sign: ir.Signed},
	"udiv":          {kind: divide, sign: ir.Unsigned},

	"ldrb ldrbt ldrexb ldab ldaexb": {kind: load, sign: ir.Unsigned, n: 1},
	"ldrh ldrht ldrexh ldah ldaexh": {kind: load, sign: ir.Unsigned, n: 2},
	"ldrsb ldrsbt":                  {kind: load, sign: ir.Signed, n: 1},
	"ldrsh ldrsht":                  {kind: load, sign: ir.Signed, n: 2},
	"ldr ldrt ldrex lda ldaex":      {kind: load, n: 4},
	"ldrd ldrexd ldaexd":            {kind: load, n: 8},
	"strb strbt strexb stlb stlexb": {kind: store, n: 1},
	"strh strht strexh stlh stlexh": {kind: store, n: 2},
	"str strt strex stl stlex":      {kind: store, n: 4},
	"strd strexd stlexd":            {kind: store, n: 8},
	"swpb":                          {kind: swap, n: 1},
	"swp":                           {kind: swap, n: 4},
	"pop ldmia ldmib ldmda ldmdb":   {kind: multiple, op: ir.Load},
	"push stmia stmib stmda stmdb":  {kind: multiple, op: ir.Store},

	"b bx":        {kind: branch},
	"bl":          {kind: call},
	"blx":         {kind: call, n: thumbBit},
	"cbz":         {kind: compareBranch, n: 0},
	"cbnz":        {kind: compareBranch, n: 1},
	"tbb":         {kind: tableBranch, n: 1},
	"tbh":         {kind: tableBranch, n: 2},
	"udf bkpt":    {kind: trap},
	"svc hvc smc": {kind: supervisor},
	"it":          {kind: ifThen},

	"vadd.F vsub.F vmul.F vnmul.F vdiv.F vmaxnm.F vminnm.F vabs vabs.F vneg.F vsqrt.F": {kind: floatOp},
	"vrinta.F vrintn.F vrintp.F vrintm.F vrintr.F vrintz.F vrintx.F":                   {kind: floatOp},
	"vmla.F vmls.F vnmla.F vnmls.F vfma.F vfms.F vfnma.F vfnms.F":                      {kind: floatOp, op: ir.Add},

	"vmov.F":                    {kind: floatMove},
	"vcmp.F vcmpe.F":            {kind: floatCompare},
	"vseleq.F":                  {kind: floatSelect, n: 0},
	"vselvs.F":                  {kind: floatSelect, n: 6},
	"vselge.F":                  {kind: floatSelect, n: 10},
	"vselgt.F":                  {kind: floatSelect, n: 12},
	"vcvt.f64.f32 vcvt.f32.f64": {kind: floatResize},
	"vcvt.F.s32":                {kind: toFloat, sign: ir.Signed},
	"vcvt.F.u32":                {kind: toFloat, sign: ir.Unsigned},
	"vcvt.s32.F vcvtr.s32.F":    {kind: toInt, sign: ir.Signed},
	"vcvt.u32.F vcvtr.u32.F":    {kind: toInt, sign: ir.Unsigned},
	"vmov.to":                   {kind: fromCore},
	"vmov.from":                 {kind: toCore},
	"vmov.32":                   {kind: moveLane},
	"vmrs.flags":                {kind: floatFlags},
	"vldr":                      {kind: floatTransfer, op: ir.Load},
	"vstr":                      {kind: floatTransfer, op: ir.Store},
	"vpop vldmia vldmdb":        {kind: floatMultiple, op: ir.Load},
	"vpush vstmia vstmdb":       {kind: floatMultiple, op: ir.Store},

	"vdup vdup.8": {kind: duplicate, n: 1},
	"vdup.16":     {kind: duplicate, n: 2},
	"vdup.32":     {kind: duplicate, n: 4},
	"vld1":        {kind: vectorMultiple, op: ir.Load},
	"vst1":        {kind: vectorMultiple, op: ir.Store},
	"vld1.lane":   {kind: vectorLane, op: ir.Load},
	"vst1.lane":   {kind: vectorLane, op: ir.Store},
	"vmov.vector": {kind: vectorConst},
	"vorr":        {kind: vectorOp, op: ir.Or},
	"veor":        {kind: vectorOp, op: ir.Xor},
	"neon vand":   {kind: vectorOp},
	"neon.long":   {kind: vectorOp, n: 2},
})

func byMnemonic(groups map[string]meaning) map[string]meaning {
	each := map[string]meaning{}
	for mnemonics, m := range groups {
		for _, mnemonic := range strings.Fields(mnemonics) {
			each[mnemonic] = m
		}
	}
	return each
}
