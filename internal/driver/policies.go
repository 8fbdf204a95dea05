package driver

import (
	"github.com/retyper/retyper/internal/identify/policy"
	"github.com/retyper/retyper/internal/lower"
)

// Policies lists every heuristic that comes after constraint generation. In each pass of identify,
// those that run in it do so in this order.
var Policies = policy.Table{
	policy.RefineParameters,
	policy.SeparateSketches,

	policy.Classes,
	policy.LibraryClasses,
	policy.ClassSizes,
	policy.VirtualCalls,
	policy.Inheritance,
	policy.Overriders,
	policy.CommonBase,

	policy.Accessors,
	policy.PhiNumbers,
	policy.ForwardedParameters,
	policy.SimilarLayouts,
	policy.CommonPrefix,
	policy.CompleteStructs,
	policy.ComparedPointers,
	policy.DefaultArithmetic,
	policy.PassedBack,
	policy.DeclaredFields,
	policy.SinglePrefix,
	policy.EmbeddedFields,
	policy.ContainerOf,
	policy.Callbacks,
	policy.GenericParameters,
	policy.StackArguments,
	policy.Calls,
	policy.BlockCopies,
	policy.StructAssignment,
	policy.ScalarPointees,
	policy.Reroll,
	policy.EqualSketches,
	policy.OpenArithmetic,
	policy.SameOffset,
	policy.Arrays,
	policy.UnrolledLoops,
	policy.Fields,

	policy.PrevailingPointee,
	policy.NeighbourEvidence,
	policy.IndirectWrites,
	policy.UnusedParameters,

	lower.ConstParameters,
	lower.ConstUnread,
	lower.DefaultPointers,
	lower.DefaultSigns,
	lower.TruthValues,
	lower.PlainPointers,
	lower.Unions,
	lower.EmbeddedStructs,
	lower.InlineArrays,
	lower.SocketAddresses,
	lower.ReusedSlots,
	lower.InitialValues,
}
