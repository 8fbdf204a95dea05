package lower_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/retyper/retyper/internal/constraint"
	"github.com/retyper/retyper/internal/driver"
	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/lower"
	"github.com/retyper/retyper/internal/parallel"
	"github.com/retyper/retyper/internal/solve"
)

// checkShards compares one shard for the program with one for each procedure.
func checkShards(t *testing.T, r *driver.Result, err error) {
	if err != nil {
		t.Fatal(err)
	}
	solution, err := solve.Solve(t.Context(), r.Constraints, parallel.Pool{})
	if err != nil {
		t.Fatal(err)
	}
	if whole, apart := lowered(t, r.Constraints, solution, math.MaxInt32), lowered(t, r.Constraints, solution, 1); whole != apart {
		t.Errorf("in one shard:\n%.2000s\nin many:\n%.2000s", whole, apart)
	}
}

func lowered(t *testing.T, p *constraint.Program, s *solve.Solution, shardTerms int) string {
	var text strings.Builder
	if err := json.Write(&text, lower.LowerChecked(t.Context(), t, p, s, shardTerms)); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestShardsDoNotChangeTheTypesOfFixtures(t *testing.T) {
	paths, _ := filepath.Glob("../idioms/testdata/bin/*")
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			r, err := driver.Infer(t.Context(), data, driver.Options{})
			checkShards(t, r, err)
		})
	}
}

func TestShardsShareGlobalsAndFormals(t *testing.T) {
	r, err := driver.Parse(t.Context(), "text", `global head
global table storage size=16
function even
  even.in_0.load.σ8@0 ⊑ odd.in_0
  float64 ⊑ odd.in_1
  even.in_0 ⊑ head
  table.load.σ4@0 ⊑ int32
function odd
  odd.in_0.load.σ8@0 ⊑ even.in_0
  odd.in_0.load.σ4@8 ⊑ int32
  head.load.σ2@12 ⊑ uint16
  table.load.σ8@8 ⊑ float64
`, driver.Options{})
	checkShards(t, r, err)
}
