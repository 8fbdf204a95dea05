package lower

import "github.com/retyper/retyper/internal/constraint"

// link is two cells that may have one type.
type link struct{ a, b int32 }

// shift is from + offset + stride·i ⊑ to, until it is known whether they are pointers.
type shift struct {
	from, to       cellID
	offset, stride int32
}

// sum is x + y = z or x - y = z, until it is known which of them are pointers.
type sum struct {
	x, y, z  cellID
	subtract bool
}

// meeting is a parameter or result, and its counterparts at all calls.
type meeting struct {
	formal    cellID
	object    objectID // what it pointed to when it was last seen
	actuals   []cellID
	seen      moment
	substance int32 // of the formal, then
	shared    bool  // it stands for a parameter of all the functions behind one pointer
	local     bool  // it is a variable, and its actuals are the values that flow into it
	scalar    bool  // the formal cannot be a pointer
	done      bool
}

// use is a parameter or the result of a call through a pointer.
type use struct {
	function cellID
	label    constraint.Label
	cell     cellID
	site
}

// reference is the address of a function.
type reference struct {
	cell      cellID
	procedure int32
}

// links is all that the constraints relate.
type links struct {
	agreements []link        // the arguments of one polymorphic call
	pointees   []link        // likewise, but only what they point to
	copies     [][2]objectID // one is assigned to the other
	weak       []link
	loose      []link // cells that stay apart, and lend each other evidence
	shifts     []shift
	sums       []sum
	meetings   []meeting
	uses       []use
	references []reference
	frames     []meeting // the stack variables among the actuals of finished meetings
	doubtful   []link    // a common prefix, and an actual that may yet turn out to be more
	shiftsSeen moment
	late       bool
	framesMet  bool
	signatures map[cellID]*signature
}
