package dispatch

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

// Declare fixes the types of the tuples of id. From then on, On refuses a
// handler that can never take them, and a dispatch refuses a tuple that cannot
// become them, even if nobody listens. Arguments are converted to the declared
// types first, and from those for each handler.
//
// The error is [ErrBadHandler] if id has a different declaration, or a handler
// that can never fit. ByType and Patterns cannot be declared: that is [ErrBadID].
func (d *Dispatcher) Declare(id any, key Key) error {
	sig, err := signatureOfKey(key)
	return d.declare(id, &declaration{signature: sig}, err)
}

// About is what the authors of plugins are told about an id: in errors, in
// rpc.discover, and in the types for their editors.
type About struct {
	Doc    string
	Params []string // empty, or a name for each parameter
	// Deprecated, if it is not empty, says what to use instead. It is logged as a
	// warning for each handler that is added.
	Deprecated string
}

// A Definition describes an id that was given to [Define] or [Dispatcher.Declare].
type Definition struct {
	ID   any          // as [AnyID.Value] returns it
	Type reflect.Type // Define's F or, for an id that is only declared, a func without results
	About
}

// Define is [Dispatcher.Declare] with results and words. F is a func type, which
// is read as a handler's is: a leading context and AnyID are no arguments, and a
// last error is no result. A variadic F allows any number of trailing arguments.
//
// A handler whose results can never become those of F is [ErrBadHandler]. One
// without results is fine.
//
// An id may be both declared and defined, in either order, if the two have the
// same [Key]. To define it again with the same results replaces its About.
func Define[F any](d *Dispatcher, id any, about About) error {
	t := reflect.TypeFor[F]()
	if t.Kind() != reflect.Func {
		return d.declare(id, nil, fmt.Errorf("the type given to Define must be a func type, as in Define[func(%s)]", show.ShortType(t)))
	}
	sig := signatureOf(t)
	about.Params = slices.Clone(about.Params)
	var err error
	switch names, n := about.Params, len(sig.key.Types()); {
	case len(names) == 0:
	case len(names) != n:
		err = fmt.Errorf("the definition has %s for the %s of %v", show.Count(len(names), "name"), show.Count(n, "parameter"), sig)
	case slices.Contains(names, ""), len(slices.Compact(slices.Sorted(slices.Values(names)))) < n:
		err = errors.New("each parameter of the definition needs a name of its own")
	}
	return d.declare(id, &declaration{sig, about}, err)
}

// Definitions returns the ids that are defined or declared, in the order in which
// that first happened.
func (d *Dispatcher) Definitions() []Definition {
	d.mu.Lock()
	defer d.mu.Unlock()
	definitions := make([]Definition, len(d.declarations))
	for i, t := range d.declarations {
		definitions[i] = t.declared.definition(t.id)
	}
	return definitions
}

// WithDeclaredOnly makes it [ErrBadID] to dispatch an id, or to add a handler to
// it, before it is given to [Define] or [Dispatcher.Declare]. That catches a
// misspelt id. Patterns and [ByType] need no declaration.
func WithDeclaredOnly() Option { return Option{func(d *Dispatcher) { d.declaredOnly = true }} }

// A declaration does not change. Its signature has a func type only if it is
// from Define.
type declaration struct {
	*signature
	About
}

// declare makes the declaration, unless problem says that it is unusable.
func (d *Dispatcher) declare(rawID any, declared *declaration, problem error) error {
	id, err := IDOf(rawID)
	switch {
	case err != nil:
		return err
	case id.isByType(), id.isPattern():
		return newReason(ErrBadID, "dispatch: %s stands for many ids, and cannot be declared", id.label()).because(ErrBadHandler)
	case problem != nil:
		return newReason(ErrBadHandler, "%s%v", id.prefix(), problem)
	}
	return d.change(func() (_ bool, no refusal) {
		t := d.makeTopic(id)
		earlier := t.declared
		if earlier != nil && !earlier.agreesWith(declared) {
			return false, func() error {
				return newReason(ErrBadHandler, "%scannot declare %s: it is already declared as %s", id.prefix(), declared.withResults(), earlier.withResults())
			}
		}
		if earlier != nil && declared.typ == nil {
			return false, nil
		}
		for _, h := range t.appendHandlersSince(nil, 0) {
			if no = h.checkAgainst(declared); no != nil {
				return false, no
			}
		}
		if earlier == nil {
			d.declarations = append(d.declarations, t)
		}
		d.outdate(t, true)
		t.declared = declared
		return false, nil
	})
}

func (c *declaration) agreesWith(other *declaration) bool {
	return c.key == other.key && (c.typ == nil || other.typ == nil || c.rest == other.rest && slices.Equal(c.results, other.results))
}

func (r *registry) declared(id AnyID) *declaration {
	if t := r.topic(id); t != nil {
		return t.declared
	}
	return nil
}

// needsDeclaration reports whether id is an error unless it has a topic, which
// then only a declaration can give it.
func (d *Dispatcher) needsDeclaration(id AnyID) bool {
	return d.declaredOnly && !id.isByType() && !id.isPattern()
}

func (d *Dispatcher) notDeclared(id AnyID, visible func(string) bool) error {
	return d.withSuggestion(newReason(ErrBadID, "%sthe id is not declared", id.prefix()), id, visible)
}

func (h *handler) checkAgainst(declared *declaration) refusal {
	if why := h.d.neverFits(h.signature, h.shape.defaults, declared.typesFor(h.signature)); why != nil {
		return func() error {
			return h.bad(fmt.Errorf("it takes %v, but the id is declared as %v: %w%s", h.signature, declared, why, declared.summary()))
		}
	}
	for i := 0; i < len(declared.results) && len(h.results) > 0 && !h.isFunc; i++ {
		if i < len(h.results) {
			if _, possible := h.d.mayConvert(h.results[i], declared.results[i], convert.AsElement); possible {
				continue
			}
		}
		return func() error {
			return h.bad(fmt.Errorf("it returns %s, but the id is defined as %s%s", shortTypes(h.results), declared.withResults(), declared.summary()))
		}
	}
	return nil
}

// conforms reports whether args needs no conversion.
func (c *declaration) conforms(args []any) bool {
	for i, arg := range args[:c.takes(len(args))] {
		if !holds(c.param(i), arg) && !c.keepsObject(i, arg) {
			return false
		}
	}
	return c.allows(len(args))
}

// keepsObject reports whether arg is an Object that must stay one, for a script
// to get its methods and not the fields of what it exposes.
func (c *declaration) keepsObject(i int, arg any) bool {
	_, isObject := arg.(Object)
	return isObject && c.param(i).Kind() == reflect.Interface
}

func (c *declaration) allows(n int) bool { return n >= len(c.params) && c.takes(n) == n }

// deliverDeclared converts args to the declared types, and delivers those.
func (dl *delivery) deliverDeclared(args []any) error {
	declared := dl.declared
	if !declared.allows(len(args)) {
		needs := show.Count(len(declared.params), "argument")
		if declared.rest != nil {
			needs = "at least " + needs
		}
		return newReason(ErrArity, "%sit is declared as %v, and needs %s, got %d%s", dl.id.prefix(), declared, needs, len(args), declared.summary())
	}
	owner := &handler{d: dl.d, id: dl.id, info: HandlerInfo{Key: declared.key}}
	j := dl.d.conv.Begin(dl.ctx, owner)
	tuple, err := owner.arguments(&j, declared.signature, nil, args, convert.AsArgument, nounArgument)
	if err != nil {
		return declared.name(err)
	}
	for i, arg := range args {
		if declared.keepsObject(i, arg) {
			tuple[i] = arg
		}
	}
	if dl.kind == kindPipe && dl.answerType == reflect.TypeFor[convert.Relayed]() && len(tuple) > 0 && dl.pipedType().Kind() == reflect.Pointer {
		dl.results.First, dl.from = tuple[0], owner // so that a plugin sees what handlers write through it
	}
	callbacks := callbacksOf(&j)
	callbacks.begin()
	if err = dl.deliver(nil, dl.id, tuple); callbacks == nil {
		return err
	}
	return join(slices.DeleteFunc(append([]error{err}, callbacks.end()...), func(err error) bool { return err == nil }))
}

func (c *declaration) definition(id AnyID) Definition {
	definition := Definition{id.Value(), c.typ, c.About}
	const mostOfFuncOf = 128
	if definition.Params = slices.Clone(c.Params); c.typ == nil && len(c.params) <= mostOfFuncOf {
		definition.Type = reflect.FuncOf(c.params, nil, false)
	}
	return definition
}

// String returns the parameters for a message, as in "(page Page, n int)".
func (c *declaration) String() string {
	params := c.typeNames()
	for i, name := range c.Params {
		params[i] = name + " " + params[i]
	}
	return show.Line(parenthesize(params), 140)
}

func (c *declaration) withResults() string {
	if len(c.results) == 0 {
		return c.String()
	}
	return c.String() + " " + shortTypes(c.results)
}

// summary returns the first line of the Doc, to end a message with.
func (c *declaration) summary() string {
	line, _, _ := strings.Cut(strings.TrimSpace(c.Doc), "\n")
	if line == "" {
		return ""
	}
	return "\n\t" + show.Line(strings.TrimSpace(line), 200)
}

// The methods below allow a nil c.

func (c *declaration) deprecation() string {
	if c == nil {
		return ""
	}
	return c.Deprecated
}

// name returns err, with the name of its parameter if it is about an argument.
func (c *declaration) name(err error) error {
	if arg, ok := err.(*ArgError); ok && c != nil && len(c.Params) > 0 && arg.noun == nounArgument {
		arg.name = c.Params[min(arg.Index, len(c.Params)-1)]
	}
	return err
}
