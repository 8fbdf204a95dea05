package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// cost is what one run took.
type cost struct {
	seconds, bytes float64
	instructions   int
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
			if run == 0 || c.seconds < best[i].seconds {
				best[i] = c
			}
		}
	}
	return best, nil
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
