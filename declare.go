package dispatch

import (
	"context"
	"fmt"
	"reflect"
	"slices"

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
	target, err := IDOf(id)
	if err != nil {
		return err
	}
	if target.isByType() || target.isPattern() {
		return newReason(ErrBadID, "dispatch: %s stands for many ids, and cannot be declared", target.label()).because(ErrBadHandler)
	}
	declared, err := signatureOfKey(key)
	if err != nil {
		return newReason(ErrBadHandler, "%s%v", target.prefix(), err)
	}
	if refusal := d.declare(target, declared); refusal != nil {
		return refusal()
	}
	return nil
}

// A refusal that is found under the lock is put into words after it, because
// to print an id may call its String method.

func (d *Dispatcher) declare(id AnyID, declared *signature) (refusal func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	t := d.topic(id)
	if earlier := t.declared; earlier != nil {
		if earlier.key == declared.key {
			return nil
		}
		return func() error {
			return newReason(ErrBadHandler, "%scannot declare %v: it is already declared as %v", id.prefix(), declared, earlier)
		}
	}
	for _, h := range t.handlers {
		if refusal := h.checkAgainst(declared); refusal != nil {
			return refusal
		}
	}
	t.declared = declared
	d.routes.drop(id)
	return nil
}

func (r *registry) checkDeclared(handlers []*handler) (refusal func() error) {
	for _, h := range handlers {
		if t := r.topics.Get(h.id); t != nil && t.declared != nil {
			if refusal := h.checkAgainst(t.declared); refusal != nil {
				return refusal
			}
		}
	}
	return nil
}

func (h *handler) checkAgainst(declared *signature) (refusal func() error) {
	why := h.d.neverFits(h.signature, len(h.defaults), declared.params)
	if why == nil {
		return nil
	}
	return func() error {
		return h.bad(fmt.Errorf("it takes %v, but the id is declared as %v: %w", h.signature, declared, why))
	}
}

// conforms reports whether a tuple of the types needs no conversion.
func conforms(types []reflect.Type, declared *signature) bool {
	return slices.EqualFunc(types, declared.params, func(t, want reflect.Type) bool {
		return t == want || want.Kind() == reflect.Interface && (t == nil || t.Implements(want))
	})
}

// runDeclared converts args to the declared types, and delivers those.
func (p *plan) runDeclared(ctx context.Context, args []any, out *outcome) error {
	declared := p.declared
	if len(args) != len(declared.params) {
		return newReason(ErrArity, "%sit is declared as %v, and needs %s, got %d",
			p.id.prefix(), declared, show.Count(len(declared.params), "argument"), len(args))
	}
	who := HandlerInfo{ID: p.id.Value(), Key: declared.key}
	j := p.d.newJob(orBackground(ctx), &who)
	var values []reflect.Value
	var refusal *ArgError
	if panicked := protect(func() { values, refusal = j.arguments(declared, nil, args, convert.AsArgument, nounArgument) }); panicked != nil {
		return p.d.logPanic(panicked, &HandlerError{who, panicked})
	}
	if refusal != nil {
		return refusal
	}

	converted := interfacesOf(values)
	var errs []error
	j.callbacks().begin()
	if err := p.plan(p.mode == modeCall, converted).run(ctx, converted, out); err != nil {
		errs = append(errs, err)
	}
	for _, failure := range j.callbacks().end() {
		errs = append(errs, &HandlerError{who, failure})
	}
	return join(errs)
}
