//go:build unix

package main

import (
	"context"
	"fmt"
	"log"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// printIdleShare prints a row of its own, since it compares processor time with
// the time that passes, and not one contestant with another.
func printIdleShare(f pluginFolder) {
	d := dispatch.New()
	folder := f.open(d, plugins.WithWatch())
	if loaded := len(d.Handlers()); loaded != f.size {
		log.Fatalf("%d of %d plugins loaded", loaded, f.size)
	}
	debug.FreeOSMemory() // or the runtime would tidy up after the loads meanwhile

	start, before := time.Now(), processorTime()
	time.Sleep(4 * time.Second)
	used, passed := float64(processorTime()-before), float64(time.Since(start))
	check(folder.Shutdown(context.Background()))

	share, met := 100*used/passed, "yes"
	if share >= 2 {
		met = "**no**"
	}
	fmt.Printf("| Watch 1,000 idle Lua plugins: processor time | %s | | the time that passed | %s | %.2f%% of a core | < 2%% | %s |\n",
		formatTime(used), formatTime(passed), share, met)
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
