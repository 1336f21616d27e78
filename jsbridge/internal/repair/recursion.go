package repair

import (
	"reflect"
	"strings"

	"github.com/dop251/goja"
)

var newFunction = goja.MustCompile("", `() => {}`, true)

// overflow fails as goja does for a call that is too deep. Only goja can make
// that error with the script's place in it, so it is given such a call.
func (r *runtime) overflow() {
	fail, _ := goja.AssertFunction(r.run(newFunction))
	r.SetMaxCallStackSize(-1)
	_, err := fail(goja.Undefined())
	r.SetMaxCallStackSize(maxCallDepth)
	panic(err)
}

// limitNesting wraps a built-in that can reach itself with no script between.
func (r *runtime) limitNesting(original native) native {
	return func(c goja.FunctionCall) goja.Value {
		if r.nesting >= maxNesting {
			r.overflow()
		}
		r.nesting++
		result, thrown := catch(original, c)
		r.nesting--
		if thrown != nil {
			panic(thrown)
		}
		return result
	}
}

// catch ends a panic and returns it. goja panics anew from within its deferred
// funcs, so the stack only grows, and each level scans all of it. To end the
// panic at each level makes the unwinding linear.
func catch(fn native, c goja.FunctionCall) (result goja.Value, thrown any) {
	defer func() { thrown = recover() }()
	return fn(c), nil
}

var iteratorPrototypes = goja.MustCompile("", `({
	generator: Object.getPrototypeOf(function* () {}).prototype,
	helper: Object.getPrototypeOf([].values().drop(0)),
})`, true)

// limitIterators is for a walk over a cyclic tree. With yield*, or with a helper
// such as flatMap, each iterator calls the next one directly.
func (r *runtime) limitIterators() {
	prototypes := r.run(iteratorPrototypes)
	for _, name := range [...]string{"next", "return", "throw"} {
		r.wrap(prototypes.Get("generator").(*goja.Object), name, r.limitNesting)
	}
	for _, name := range [...]string{"next", "return"} {
		r.wrap(prototypes.Get("helper").(*goja.Object), name, r.limitNesting)
	}
}

// limitToString is for very deep arrays, an Error that is its own message, and a
// toString that is an alias of toLocaleString, which calls toString.
func (r *runtime) limitToString() {
	r.wrap(r.prototype("Array"), "join", r.limitNesting)
	r.wrap(r.prototype("Array"), "toLocaleString", r.limitNesting)
	r.wrap(r.prototype("Error"), "toString", r.limitNesting)
	r.wrap(r.prototype("Object"), "toLocaleString", r.limitNesting)
}

// limitFlat is for flat(Infinity) of a cyclic or very deep array. It looks before
// flat copies, since a cycle would fill the memory on its way to the limit.
func (r *runtime) limitFlat() {
	isArray := method(r.global("Array"), "isArray")
	var check func(array *goja.Object, path map[*goja.Object]bool)
	check = func(array *goja.Object, path map[*goja.Object]bool) {
		if path[array] || len(path) == maxNesting {
			r.overflow()
		}
		path[array] = true
		for i := range lengthOf(array) {
			if item, ok := array.GetIdx(i).(*goja.Object); ok && call(isArray, nil, item).ToBoolean() {
				check(item, path)
			}
		}
		delete(path, array)
	}
	r.wrap(r.prototype("Array"), "flat", func(flat native) native {
		return func(c goja.FunctionCall) goja.Value {
			if c.Argument(0).ToFloat() > maxNesting {
				check(c.This.ToObject(r.Runtime), make(map[*goja.Object]bool))
			}
			return flat(c)
		}
	})
}

// limitAwaitChains is for an async function that awaits something, and then
// itself. Its calls are never on the stack together, but goja follows the chain
// of callers by recursion for each stack trace, that of the timeout too.
func (r *runtime) limitAwaitChains() { r.SetAsyncContextTracker(&awaitCounter{runtime: r}) }

const (
	maxAwaitChain = 100_000
	// To measure the chain takes time in its length, so it is done rarely. The
	// period is prime, so as not to fall in step with a loop of the script.
	awaitsPerCheck = 20_011
)

type awaitCounter struct {
	*runtime
	awaits int
}

// Grab is called for each await and each then.
func (a *awaitCounter) Grab() any {
	if a.awaits++; a.awaits == awaitsPerCheck {
		a.awaits = 0
		if len(a.CaptureCallStack(0, nil)) > maxAwaitChain {
			a.overflow()
		}
	}
	return nil
}

func (*awaitCounter) Resumed(any) {}
func (*awaitCounter) Exited()     {}

// Its traps are script code, which goja counts and can interrupt.
var countingProxy = goja.MustCompile("", `((Proxy, {get, set, has, getPrototypeOf}) => target => new Proxy(target, {
	get: (...args) => get(...args),
	set: (...args) => set(...args),
	has: (...args) => has(...args),
	getPrototypeOf: (...args) => getPrototypeOf(...args),
}))(Proxy, Reflect)`, true)

// limitPrototypeCycles is for an object whose prototype is a Proxy of itself,
// which the language allows. A lookup that no trap answers goes round for ever,
// so such a cycle gets one more link, which counts the rounds.
func (r *runtime) limitPrototypeCycles() {
	guard := func(o, prototype goja.Value) goja.Value {
		if !cyclesThroughProxy(o, prototype) {
			return prototype
		}
		return call(r.run(countingProxy).Export().(native), nil, prototype)
	}
	for _, owner := range [...]string{"Object", "Reflect"} {
		r.wrap(r.global(owner), "setPrototypeOf", func(set native) native {
			return func(c goja.FunctionCall) goja.Value {
				return call(set, nil, c.Argument(0), guard(c.Argument(0), c.Argument(1)))
			}
		})
	}
	r.wrapAccessor(r.prototype("Object"), "__proto__", "set", func(set native) native {
		return func(c goja.FunctionCall) goja.Value { return call(set, c.This, guard(c.This, c.Argument(0))) }
	})
}

// cyclesThroughProxy reports whether a lookup in prototype would pass a Proxy and
// come to o. It runs no trap.
func cyclesThroughProxy(o, prototype goja.Value) bool {
	object, _ := o.(*goja.Object)
	link, _ := prototype.(*goja.Object)
	passedProxy := false
	for isProxy(object) {
		object, passedProxy = object.Export().(goja.Proxy).Target(), true
	}
	// The chain may lead into a cycle that was made earlier.
	for steps := 0; link != nil && link != object && steps < maxNesting; steps++ {
		if isProxy(link) {
			link, passedProxy = link.Export().(goja.Proxy).Target(), true
		} else {
			link = link.Prototype()
		}
	}
	return passedProxy && link != nil && link == object
}

var proxyType = reflect.TypeFor[goja.Proxy]()

func isProxy(o *goja.Object) bool { return o != nil && o.ExportType() == proxyType }

// shortenBoundNames is for this.f = this.f.bind(this), run for every event. Each
// function keeps a copy of a name that is one "bound " longer than the last, so
// that 100,000 of them would take 30 GB.
func (r *runtime) shortenBoundNames() {
	const word = "bound "
	tooMany := strings.Repeat(word, 16)
	r.wrap(r.prototype("Function"), "bind", func(bind native) native {
		return func(c goja.FunctionCall) goja.Value {
			fn := bind(c).(*goja.Object)
			if name := fn.Get("name").String(); strings.HasPrefix(name, tooMany) {
				redefine(fn, "name", r.ToValue(name[len(word):]))
			}
			return fn
		}
	})
}
