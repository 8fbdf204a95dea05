package driver

import (
	"context"

	"github.com/retyper/retyper/internal/ctype"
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
	policy.ClassSizes,
	policy.VirtualCalls,
	policy.Inheritance,
	policy.Overriders,
	policy.CommonBase,

	policy.Accessors,
	policy.PhiNumbers,
	policy.Families,
	policy.ForwardedParameters,
	policy.SimilarLayouts,
	policy.RareFields,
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
	lower.TextBuffers,
	lower.Unions,
	lower.EmbeddedStructs,
	lower.InlineArrays,
	lower.SocketAddresses,
	lower.ReusedSlots,
	lower.InitialValues,
}

func solverOptions(policies policy.Set) solve.Options {
	return solve.Options{Refine: policies.Has(policy.RefineParameters), Separate: policies.Has(policy.SeparateSketches)}
}

// WithPolicies returns the types that other policies give. It repeats only the stages that they
// change, so functions lack what comes from the binary itself, such as their sizes.
func (r Result) WithPolicies(ctx context.Context, list string) (_ *ctype.Program, err error) {
	before, o := solverOptions(r.policies), Options{Jobs: r.jobs}
	if r.policies, err = Policies.Select(list); err != nil {
		return nil, err
	}
	if r.Phases = nil; solverOptions(r.policies) == before {
		err = r.makeTypes(ctx, o)
	} else {
		err = r.solve(ctx, o)
	}
	return r.Types, err
}
