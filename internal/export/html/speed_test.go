package html_test

import (
	"flag"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/retyper/retyper/internal/driver"
)

var report = flag.String("report", "", "the report for BenchmarkPage to open, instead of the fixture's")

// BenchmarkPage gives the median times, by the page's own clock, until a frame is drawn: after
// the file is opened, after a first letter is typed, and after a function is chosen.
func BenchmarkPage(b *testing.B) {
	path, err := filepath.Abs(*report)
	check(b, err)
	if *report == "" {
		path = save(b, infer(b, driver.Options{}))
	}
	tab, times := startBrowser(b), map[string][]float64{}
	measure := func(unit, start, action string) {
		ms, err := strconv.ParseFloat(tab.eval(`{ const start = %s; %s;
			await new Promise(done => requestAnimationFrame(() => setTimeout(done))); return performance.now() - start }`, start, action), 64)
		check(b, err)
		times[unit] = append(times[unit], ms)
	}
	for b.Loop() {
		tab.open(path, "")
		measure("open-ms", "0", "")
		measure("search-ms", "performance.now()", "search.value = 'e'; search.dispatchEvent(new Event('input'))")
		measure("function-ms", "performance.now()", `await new Promise(done => {
			new MutationObserver(done).observe(main, {childList: true}); document.querySelector('main a.function').click() })`)
	}
	b.ReportMetric(0, "ns/op")
	for unit, list := range times {
		slices.Sort(list)
		b.ReportMetric(list[len(list)/2], unit)
	}
}
