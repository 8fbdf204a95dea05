package memory

import (
	"testing"
	"testing/fstest"
)

func TestCeiling(t *testing.T) {
	const mapped = 100 << 10
	machine := map[string]string{
		"proc/meminfo":     "MemTotal: 9000 kB\nMemAvailable:   4000 kB\nSwapFree: 900 kB\n",
		"proc/self/status": "VmSize:\t 1100 kB\nVmRSS:\t 100 kB\n",
		"proc/self/limits": "Max address space  unlimited  unlimited  bytes\nMax file locks  7  7  locks\n",
	}
	for name, test := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"machine":       {nil, 5000 << 10},
		"address space": {map[string]string{"proc/self/limits": "Max address space  3072000  unlimited  bytes\n"}, 2000 << 10},
		"outer group": {map[string]string{"proc/self/cgroup": "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max": "max\n", "sys/fs/cgroup/a/memory.max": "4096\n"}, 4096},
		"container of the first version": {map[string]string{"proc/self/cgroup": "3:cpu:/x\n2:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "8192\n"}, 8192},
	} {
		root := fstest.MapFS{}
		for _, files := range []map[string]string{machine, test.files} {
			for path, text := range files {
				root[path] = &fstest.MapFile{Data: []byte(text)}
			}
		}
		if got := ceiling(root, mapped); got != test.want {
			t.Errorf("%s: got %d, want %d", name, got, test.want)
		}
	}
	if got := ceiling(fstest.MapFS{}, mapped); got != unlimited {
		t.Errorf("a system that says nothing has a ceiling of %d", got)
	}
}

func TestGarbageShrinksAsTheHeapGrows(t *testing.T) {
	for live, want := range map[int64]int{0: mostPercent, usualGarbage: 100, 1 << 40: leastPercent} {
		if got := garbagePercent(live); got != want {
			t.Errorf("%d bytes live: %d%%, want %d%%", live, got, want)
		}
	}
}
