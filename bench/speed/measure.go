package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// cost is what one run took.
type cost struct {
	seconds, bytes float64
	instructions   int
	turns          []float64 // the seconds of every run of the command
}

func (b *bench) infer(file string, flags ...string) []string {
	return append([]string{b.retyper, "infer", file, "--format=json", "--stats"}, flags...)
}

// measure takes turns at the commands, so that a change in the machine's load hits them alike,
// and returns the fastest run of each.
func (b *bench) measure(commands ...[]string) ([]cost, error) {
	best := make([]cost, len(commands))
	for run := range b.runs {
		for i, command := range commands {
			c, err := measureOnce(command)
			if err != nil {
				return nil, err
			}
			turns := append(best[i].turns, c.seconds)
			if run == 0 || c.seconds < best[i].seconds {
				best[i] = c
			}
			best[i].turns = turns
		}
	}
	return best, nil
}

// quartiles describes how many times longer one command took than another, turn by turn.
func quartiles(slow, fast cost) string {
	ratios := make([]float64, len(slow.turns))
	for i := range ratios {
		ratios[i] = slow.turns[i] / fast.turns[i]
	}
	slices.Sort(ratios)
	n := len(ratios)
	return fmt.Sprintf("%.2f (%.2f to %.2f)", (ratios[(n-1)/2]+ratios[n/2])/2, ratios[n/4], ratios[n-1-n/4])
}

var instructions = regexp.MustCompile(`(\d[\d,]*) instructions`)

func measureOnce(command []string) (cost, error) {
	var log bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stderr = &log
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return cost{}, fmt.Errorf("%s: %w: %s", strings.Join(command, " "), err, log.String())
	}
	c := cost{seconds: time.Since(start).Seconds(), bytes: peakMemory(cmd.ProcessState)}
	if m := instructions.FindStringSubmatch(log.String()); m != nil {
		c.instructions, _ = strconv.Atoi(strings.ReplaceAll(m[1], ",", ""))
	}
	return c, nil
}

func output(command ...string) (string, error) {
	text, err := exec.Command(command[0], command[1:]...).Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", strings.Join(command, " "), err)
	}
	return strings.TrimSpace(string(text)), nil
}
