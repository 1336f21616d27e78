package dispatch

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// Declare fixes the types of the tuples of id. From then on, On refuses a
// handler that can never take them, and a dispatch refuses a tuple that cannot
// become them, even if nobody listens. Arguments are converted to the declared
// types first, and from those for each handler.
//
// The error is [ErrBadHandler] if id has a different declaration, or a handler
// that can never fit. ByType and Patterns cannot be declared: that is [ErrBadID].
func (d *Dispatcher) Declare(id any, key Key) error {
	sig, err := signature.OfParams(key.Types())
	return d.declare(id, &declaration{Signature: sig}, err)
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
	sig := signature.Of(t)
	about.Params = slices.Clone(about.Params)
	return d.declare(id, &declaration{sig, about}, sig.CheckNames(about.Params))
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
	*signature.Signature
	about About
}

// declare makes the declaration, unless problem says that it is unusable.
func (d *Dispatcher) declare(rawID any, declared *declaration, problem error) error {
	id, err := IDOf(rawID)
	switch {
	case err != nil:
		return err
	case id.isByType(), id.isPattern():
		return reason.New(ErrBadID, "dispatch: %s stands for many ids, and cannot be declared", id.label()).Because(ErrBadHandler)
	case problem != nil:
		return reason.New(ErrBadHandler, "%s%v", id.prefix(), problem)
	}
	return d.change(func() (_ bool, no refusal) {
		t := d.makeTopic(id)
		earlier := t.declared
		if earlier != nil && !earlier.AgreesWith(declared.Signature) {
			return false, func() error {
				return reason.New(ErrBadHandler, "%scannot declare %s: it is already declared as %s", id.prefix(), declared.withResults(), earlier.withResults())
			}
		}
		if earlier != nil && declared.Type == nil {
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

func (r *registry) declared(id AnyID) *declaration {
	if len(r.declarations) == 0 || r.topic(id) == nil {
		return nil
	}
	return r.topic(id).declared
}

// needsDeclaration reports whether id is an error unless it has a topic, which
// then only a declaration can give it.
func (d *Dispatcher) needsDeclaration(id AnyID) bool {
	return d.declaredOnly && !id.isByType() && !id.isPattern()
}

func (d *Dispatcher) notDeclared(id AnyID, visible func(string) bool) error {
	return d.withSuggestion(reason.New(ErrBadID, "%sthe id is not declared", id.prefix()), id, visible)
}

func (h *handler) checkAgainst(declared *declaration) refusal {
	var why error
	if declared == nil {
		return nil
	} else if misfit := h.neverFits(h.Signature, h.shape.Defaults, declared.TypesFor(h.Signature)); misfit != nil {
		why = fmt.Errorf("it takes %v, but the id is declared as %v: %w%s", h.Signature, declared, misfit, declared.summary())
	} else if !declared.IsFunc && !h.d.conv.MayReturn(h.Signature, declared.Results) {
		why = fmt.Errorf("it returns %s, but the id is defined as %s%s", show.ShortTypes(h.Results), declared.withResults(), declared.summary())
	} else {
		return nil
	}
	return func() error { return h.bad(why) }
}

// conforms reports whether args needs no conversion.
func (c *declaration) conforms(args []any) bool {
	for i, arg := range args[:c.Takes(len(args))] {
		if !signature.Holds(c.Param(i), arg) && !c.keepsObject(i, arg) {
			return false
		}
	}
	return c.Allows(len(args))
}

// keepsObject reports whether arg is an Object that must stay one, for a script
// to get its methods and not the fields of what it exposes.
func (c *declaration) keepsObject(i int, arg any) bool {
	_, isObject := arg.(Object)
	return isObject && c.Param(i).Kind() == reflect.Interface
}

// deliverDeclared converts args to the declared types, and delivers those.
func (dl *delivery) deliverDeclared(args []any) error {
	declared := dl.declared
	if !declared.Allows(len(args)) {
		needs := show.Count(len(declared.Params), "argument")
		if declared.Rest != nil {
			needs = "at least " + needs
		}
		return reason.New(ErrArity, "%sit is declared as %v, and needs %s, got %d%s", dl.id.prefix(), declared, needs, len(args), declared.summary())
	}
	owner := &handler{d: dl.d, id: dl.id, info: HandlerInfo{ID: dl.id.Value(), Key: Key{declared.Key}}}
	j := dl.d.conv.Begin(dl.ctx, owner)
	tuple, err := owner.arguments(&j, declared.Signature, nil, args, convert.AsArgument, nounArgument)
	if err != nil {
		return declared.name(err)
	}
	for i, arg := range args {
		if declared.keepsObject(i, arg) {
			tuple[i] = arg
		}
	}
	if dl.kind == kindPipe && dl.reply.As == reflect.TypeFor[convert.Relayed]() && len(tuple) > 0 && dl.pipedType().Kind() == reflect.Pointer {
		dl.answer, dl.from = tuple[0], owner // so that a plugin sees what handlers write through it
	}
	callbacks := callbacksOf(&j)
	callbacks.begin()
	if err = dl.deliver(nil, dl.id, tuple); callbacks == nil {
		return err
	}
	return reason.Join(reason.Present(append([]error{err}, callbacks.end()...)))
}

func (c *declaration) definition(id AnyID) Definition {
	return Definition{id.Value(), c.FuncType(), About{c.about.Doc, slices.Clone(c.about.Params), c.about.Deprecated}}
}

func (c *declaration) String() string { return c.Named(c.about.Params) }

func (c *declaration) withResults() string {
	return strings.TrimSuffix(c.String()+" "+show.ShortTypes(c.Results), " ()")
}

func (c *declaration) summary() string { return show.Footnote(c.about.Doc) }

// name returns err, with the name of its parameter if it is about an argument. c may be nil.
func (c *declaration) name(err error) error {
	if arg, ok := err.(*ArgError); ok && c != nil && len(c.about.Params) > 0 && arg.noun == nounArgument {
		arg.name = c.about.Params[min(arg.Index, len(c.about.Params)-1)]
	}
	return err
}
