// Score compares recovered types with a binary's debug information. See bench/README.md.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const usage = `usage:
  score run [-only REGEXP] [-want 'exact>=70,distance<=0.5'] CORPUS COMMAND...
        Score COMMAND's output on each CORPUS/NAME/binary. In COMMAND, {} is the binary and {name} is NAME.
  score misses DEBUG RESULT.json
        List what is wrong: address, name, slot, true type, recovered type.
  score truth DEBUG
        Print the ground truth in the result format.`

func main() {
	if err := dispatch(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func dispatch(args []string) error {
	switch {
	case len(args) > 2 && args[0] == "run":
		return run(args[1:])
	case len(args) == 3 && args[0] == "misses":
		output, err := os.ReadFile(args[2])
		if err != nil {
			return err
		}
		_, misses, err := score(args[1], output)
		for _, m := range misses {
			fmt.Printf("%s\t%s\t%s\t%s\t%s\n", m.address, m.name, m.slot, m.want, m.have)
		}
		return err
	case len(args) == 2 && args[0] == "truth":
		truth, err := readTruth(args[1])
		if err != nil {
			return err
		}
		return json.NewEncoder(os.Stdout).Encode(truth)
	}
	return errors.New(usage)
}

func score(debugPath string, output []byte) (map[string]float64, []miss, error) {
	truth, err := readTruth(debugPath)
	if err != nil {
		return nil, nil, err
	}
	var got result
	if err := json.Unmarshal(output, &got); err != nil {
		return nil, nil, fmt.Errorf("reading the result: %w", err)
	}
	for id := range got.Types {
		got.Types[id].ID = id
	}
	figures, misses := compare(truth, &got)
	figures["functions"] = float64(len(truth.Functions))
	return figures, misses, nil
}

func run(args []string) error {
	flags := flag.NewFlagSet("run", flag.ExitOnError)
	only, want := flags.String("only", "", "names to score"), flags.String("want", "", "bounds on the means")
	if err := flags.Parse(args); err != nil || flags.NArg() < 2 {
		return errors.New(usage)
	}
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	binaries, _ := filepath.Glob(filepath.Join(flags.Arg(0), "*", "binary"))
	shown := slices.Concat(columns, []string{"functions", "seconds"})
	printRow("", shown, func(column string) string { return column })
	var rows []map[string]float64
	for _, binary := range binaries {
		name := filepath.Base(filepath.Dir(binary))
		if !pattern.MatchString(name) {
			continue
		}
		figures, err := measure(binary, name, flags.Args()[1:])
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		rows = append(rows, figures)
		printRow(name, shown, func(column string) string { return format(column, figures) })
	}
	if len(rows) == 0 {
		return errors.New("no binary matches")
	}
	means := average(rows)
	printRow("mean", shown, func(column string) string { return format(column, means) })
	return check(*want, means)
}

// average takes the mean of each column over the rows that have it.
func average(rows []map[string]float64) map[string]float64 {
	means, counts := map[string]float64{}, map[string]float64{}
	for _, row := range rows {
		for column, value := range row {
			means[column] += value
			counts[column]++
		}
	}
	for column := range means {
		means[column] /= counts[column]
	}
	return means
}

// measure runs the command on a copy of the binary, away from its debug file.
func measure(binary, name string, command []string) (map[string]float64, error) {
	dir, err := os.MkdirTemp("", "score")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	input := filepath.Join(dir, "input")
	data, err := os.ReadFile(binary)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(input, data, 0o600); err != nil {
		return nil, err
	}
	var words []string
	for _, word := range command {
		words = append(words, strings.NewReplacer("{}", input, "{name}", name).Replace(word))
	}
	start := time.Now()
	output, err := exec.Command(words[0], words[1:]...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return nil, fmt.Errorf("%s: %w\n%s", words[0], err, exit.Stderr)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", words[0], err)
	}
	seconds := time.Since(start).Seconds()
	figures, _, err := score(filepath.Join(filepath.Dir(binary), "debug"), output)
	if err != nil {
		return nil, err
	}
	figures["seconds"] = seconds
	return figures, nil
}

func format(column string, figures map[string]float64) string {
	value, ok := figures[column]
	if !ok {
		return "-"
	}
	switch column {
	case "distance", "seconds":
		return fmt.Sprintf("%.2f", value)
	case "functions":
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.1f", value)
}

func printRow(name string, columns []string, cell func(string) string) {
	fmt.Printf("%-14s", name)
	for _, column := range columns {
		fmt.Printf(" %*s", max(5, len(column)), cell(column))
	}
	fmt.Println()
}

var bound = regexp.MustCompile(`^(\w+)([<>])=(\d+(?:\.\d*)?|\.\d+)$`)

// check holds the means to a list of bounds. A column with no figure meets none.
func check(want string, means map[string]float64) error {
	var short []string
	for _, text := range strings.FieldsFunc(want, func(r rune) bool { return r == ',' || r == ' ' }) {
		m := bound.FindStringSubmatch(text)
		if m == nil {
			return fmt.Errorf("%q is not a bound such as exact>=70", text)
		}
		limit, _ := strconv.ParseFloat(m[3], 64)
		if value, ok := means[m[1]]; !ok || m[2] == ">" && value < limit || m[2] == "<" && value > limit {
			short = append(short, fmt.Sprintf("%s %s (want %s=%s)", m[1], format(m[1], means), m[2], m[3]))
		}
	}
	if len(short) > 0 {
		return errors.New(strings.Join(short, ", "))
	}
	return nil
}
