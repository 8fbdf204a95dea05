package driver

import (
	"github.com/retyper/retyper/internal/identify/policy"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/solve"
)

// Policies lists every heuristic that comes after constraint generation. In each pass of identify,
// those that run in it do so in this order.
var Policies = policy.Table{
	policy.RefineParameters,
	policy.SeparateSketches,

	policy.Classes,
	policy.LibraryClasses,
	policy.Containers,
	policy.ClassSizes,
	policy.VirtualCalls,
	policy.Inheritance,
	policy.Overriders,
	policy.CommonBase,

	policy.Accessors,
	policy.PhiNumbers,
	policy.Hubs,
	policy.Families,
	policy.ForwardedParameters,
	policy.DoubtfulLinks,
	policy.Bases,
	policy.SimilarLayouts,
	policy.RareFields,
	policy.CommonPrefix,
	policy.DivergentUses,
	policy.CompleteStructs,
	policy.ComparedPointers,
	policy.DefaultArithmetic,
	policy.PassedBack,
	policy.DeclaredFields,
	policy.SinglePrefix,
	policy.EmbeddedFields,
	policy.ContainerOf,
	policy.Callbacks,
	policy.DeclaredCallbacks,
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

	policy.Downcasts,
	policy.NeighbourEvidence,
	policy.IndirectWrites,
	policy.UnusedParameters,
	policy.AdoptedStructs,
	policy.StrayStructs,

	lower.ConstParameters,
	lower.ConstUnread,
	lower.UnusedResults,
	lower.DefaultPointers,
	lower.DefaultSigns,
	lower.TruthValues,
	lower.PlainPointers,
	lower.TextBuffers,
	lower.DoubtfulFields,
	lower.Unions,
	lower.EmbeddedStructs,
	lower.InlineArrays,
	lower.TwoDimensions,
	lower.BitFields,
	lower.SocketAddresses,
	lower.ReusedSlots,
	lower.StackBuffers,
	lower.InitialValues,
}

func solverOptions(policies policy.Set) solve.Options {
	return solve.Options{Refine: policies.Has(policy.RefineParameters), Separate: policies.Has(policy.SeparateSketches)}
}
