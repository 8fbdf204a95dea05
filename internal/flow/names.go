package flow

import "github.com/retyper/retyper/internal/flow/model"

// The types that later stages read. Package model describes them.
type (
	Program  = model.Program
	Function = model.Function
	Node     = model.Node
	Value    = model.Value
	Loc      = model.Loc
	Param    = model.Param
	Call     = model.Call
	Actual   = model.Actual
	Pair     = model.Pair
	Region   = model.Region
)

// The values, operations and attributes that SSA adds to those of the IR.
const (
	Undefined = model.Undefined
	Phi       = model.Phi
	Entry     = model.Entry
	Result    = model.Result
	Kept      = model.Kept
	Frame     = model.Frame
	Imported  = model.Imported
	Immediate = model.Immediate
	InFrame   = model.InFrame
)
