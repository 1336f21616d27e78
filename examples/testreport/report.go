package main

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
)

// The events, as "go doc cmd/test2json" and "go help buildjson" describe them.
type (
	// A subject is a test or, if Test is empty, a package as a whole.
	subject struct{ Package, Test string }

	outputEvent struct {
		subject
		Output string
	}
	resultEvent struct {
		subject
		Elapsed float64 // seconds
	}
	buildEvent struct{ ImportPath, Output string }
)

// A report gathers the events of a run.
type report struct {
	passed, failed, skipped int
	failures                []failure
	timed                   []resultEvent

	// The output of what has not ended yet. Only that of a failure is kept.
	running  map[string]map[string]*activity // by package, then by test
	building map[string][]string             // by import path
}

type activity struct {
	started bool // and not just the source of a stray line
	output  []string
}

type failure struct{ title, output string }

func newReport() *report {
	return &report{running: map[string]map[string]*activity{}, building: map[string][]string{}}
}

// listen adds a handler for each Action.
func (r *report) listen(d *dispatch.Dispatcher) error {
	ignore := func() {}
	for action, handler := range map[string]any{
		"start":        r.onStart,
		"run":          r.onStart,
		"output":       r.onOutput,
		"pass":         func(e resultEvent) { r.end(e, &r.passed) },
		"skip":         func(e resultEvent) { r.end(e, &r.skipped) },
		"fail":         r.onFail,
		"build-output": r.onBuildOutput,
		"build-fail":   r.onBuildFail,
		"pause":        ignore,
		"cont":         ignore,
		"bench":        ignore,
		"attr":         ignore,
		"artifacts":    ignore,
	} {
		if _, err := d.On(action, handler); err != nil {
			return err
		}
	}
	return nil
}

func (r *report) onStart(s subject) { r.activityOf(s).started = true }

func (r *report) onOutput(e outputEvent) {
	a := r.activityOf(e.subject)
	a.output = append(a.output, e.Output)
}

func (r *report) onFail(e resultEvent) {
	output := r.activityOf(e.subject).output
	if e.Test == "" {
		delete(r.running[e.Package], "")
		r.failUnfinished(e.Package)
	}
	r.fail("FAIL "+e.String(), output)
	r.end(e, &r.failed)
}

func (r *report) onBuildOutput(e buildEvent) {
	r.building[e.ImportPath] = append(r.building[e.ImportPath], e.Output)
}

func (r *report) onBuildFail(e buildEvent) {
	r.fail("BUILD FAILED "+e.ImportPath, r.building[e.ImportPath])
	delete(r.building, e.ImportPath)
}

func (r *report) activityOf(s subject) *activity {
	tests := r.running[s.Package]
	if tests == nil {
		tests = map[string]*activity{}
		r.running[s.Package] = tests
	}
	if tests[s.Test] == nil {
		tests[s.Test] = new(activity)
	}
	return tests[s.Test]
}

// end forgets the output of e's subject, and counts it if it is a test.
func (r *report) end(e resultEvent, count *int) {
	if e.Test == "" {
		delete(r.running, e.Package)
		return
	}
	delete(r.running[e.Package], e.Test)
	*count++
	if e.Elapsed > 0 {
		r.timed = append(r.timed, e)
	}
}

func (r *report) fail(title string, output []string) {
	r.failures = append(r.failures, failure{title, strings.Join(output, "")})
}

// failUnfinished reports what has started in pkg and has no result, as after a
// timeout or os.Exit. Such a test is in no count, but its output has the cause.
func (r *report) failUnfinished(pkg string) {
	for _, test := range slices.Sorted(maps.Keys(r.running[pkg])) {
		if a := r.running[pkg][test]; a.started {
			r.fail("UNFINISHED "+subject{pkg, test}.String(), a.output)
		}
	}
}

// endOfInput keeps a run that was cut short from passing.
func (r *report) endOfInput() {
	for _, pkg := range slices.Sorted(maps.Keys(r.running)) {
		r.failUnfinished(pkg)
	}
}

// slowest returns at most n tests, the slowest first.
func (r *report) slowest(n int) []resultEvent {
	slices.SortStableFunc(r.timed, func(a, b resultEvent) int { return cmp.Compare(b.Elapsed, a.Elapsed) })
	return r.timed[:min(n, len(r.timed))]
}

func (s subject) String() string { return strings.TrimSpace(s.Package + " " + s.Test) }
