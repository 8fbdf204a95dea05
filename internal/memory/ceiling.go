package memory

import (
	"io/fs"
	"math"
	"path"
	"strconv"
	"strings"
)

// unlimited is the ceiling of a system that states none. Only Linux is asked.
const unlimited = math.MaxInt64

// ceiling is the most that the Go runtime can hold: the least of what the machine, the process's
// control groups and its limit on address space allow. It has mapped so many bytes by now.
func ceiling(root fs.FS, mapped int64) int64 {
	const kib = 1 << 10
	least, status, machine := int64(unlimited), read(root, "proc/self/status"), read(root, "proc/meminfo")
	if available, ok := numberAfter(machine, "MemAvailable:"); ok {
		swap, _ := numberAfter(machine, "SwapFree:")
		resident, _ := numberAfter(status, "VmRSS:")
		least = kib * (available + swap + resident)
	}
	if limit, ok := numberAfter(read(root, "proc/self/limits"), "Max address space"); ok {
		size, _ := numberAfter(status, "VmSize:")
		least = min(least, limit-(kib*size-mapped))
	}
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		line = strings.TrimSpace(line)
		if group, ok := strings.CutPrefix(line, "0::"); ok {
			least = min(least, groupLimit(root, "sys/fs/cgroup", group, "memory.max"))
		} else if _, group, ok := strings.Cut(line, ":memory:"); ok { // the first version of control groups
			least = min(least, groupLimit(root, "sys/fs/cgroup/memory", group, "memory.limit_in_bytes"))
		}
	}
	return least
}

// groupLimit is the lowest limit of a control group and of those above it.
func groupLimit(root fs.FS, mount, group, file string) int64 {
	least := int64(unlimited)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		if limit, ok := numberAfter(read(root, path.Join(mount, group, file)), ""); ok {
			least = min(least, limit)
		}
		if group == "/" {
			return least
		}
	}
}

func read(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name) // what is missing sets no limit
	return string(data)
}

// numberAfter returns the word that follows a label, if that is a number and not such as "max".
func numberAfter(text, label string) (int64, bool) {
	_, rest, _ := strings.Cut(text, label)
	words := strings.Fields(rest)
	if len(words) == 0 {
		return 0, false
	}
	n, err := strconv.ParseInt(words[0], 10, 64)
	return n, err == nil
}
