// Bench measures dispatch against its peers, and prints a table of ratios.
//
// The two contestants of a row do the same work, in turns, in this process. The
// table has the medians of their times and of the ratio in each round. The run
// fails if a handler was not called as often as it should have been.
//
//	go run ./bench [-run regexp] [-rounds n] [-time duration]
package main

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// A row compares two ways to do one piece of work.
type row struct {
	work   string
	peer   string
	target target
	// setup makes the contestants. It runs only if the row is chosen.
	setup func() (ours, theirs contestant, cleanup func())
}

// A contestant does the work n times, and returns how many of those its
// handlers saw through.
type contestant func(n int) (done int)

// A target bounds our time over the peer's. The zero target asks nothing.
type target struct {
	atMost    float64 // times the peer's time
	timesFast float64 // as fast as the peer, at least
	noAllocs  bool
}

// suites holds the rows, under a number that orders them in the table.
var suites = map[int][]row{}

// portableRow needs a build without the fast path.
var portableRow row

func main() {
	filter := flag.String("run", "", "measure only the rows whose work matches this `regexp`")
	rounds := flag.Int("rounds", 21, "turns for each contestant")
	turn := flag.Duration("time", 20*time.Millisecond, "length of a turn")
	bare := flag.Bool("bare", false, "leave out the heading")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this `file`")
	flag.Parse()
	log.SetFlags(0)
	chosen, err := regexp.Compile(*filter)
	check(err)
	if *rounds < 1 {
		log.Fatal("-rounds must be at least 1")
	}
	if *profile != "" {
		f, err := os.Create(*profile)
		check(err)
		check(pprof.StartCPUProfile(f))
		defer pprof.StopCPUProfile()
	}

	if !*bare {
		fmt.Printf("%s %s/%s, %d cores, medians of %d turns\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), *rounds)
		fmt.Println("| Work | Ours | Allocs | Peer | Its time | Ratio | Target | Met |")
		fmt.Println("|---|--:|--:|---|--:|---|---|---|")
	}
	rows := allRows()
	if !fastcall.Enabled {
		rows = append(rows, portableRow)
	}
	for _, r := range rows {
		if chosen.MatchString(r.work) {
			fmt.Println(r.format(must(r.measure(*rounds, *turn))))
		}
	}
	if fastcall.Enabled && chosen.MatchString(portableRow.work) {
		check(rerunPortable(*rounds, *turn))
	}
}

// rerunPortable has another build of this program print portableRow.
func rerunPortable(rounds int, turn time.Duration) error {
	cmd := exec.Command("go", "run", "-tags=purego", "github.com/dispatch/dispatch/bench",
		"-bare", "-run=purego", fmt.Sprint("-rounds=", rounds), fmt.Sprint("-time=", turn))
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd.Run()
}

func allRows() (rows []row) {
	for _, number := range slices.Sorted(maps.Keys(suites)) {
		rows = append(rows, suites[number]...)
	}
	return rows
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// must returns v, or ends the run.
func must[T any](v T, err error) T {
	check(err)
	return v
}
