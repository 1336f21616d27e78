package convert

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/show"
)

// Advice says what stands in the way of a conversion. To find it takes several
// more walks over the types, so that waits until an error needs it.
type advice struct {
	hint     string
	nearMiss bool // the hint is very likely what the caller meant
}

func (c *Conversion) advise() advice {
	if c == nil || c.advice == nil {
		return advice{}
	}
	return c.advice()
}

// Misfit returns the fault that says that from cannot be used as to, with what
// would fix that.
func (c *Conversion) Misfit(from, to reflect.Type) *Fault {
	f := refuse(WrongType, "cannot use %s as %s", show.ShortType(from), show.ShortType(to))
	if hint := c.advise().hint; hint != "" {
		f.Text += " (" + hint + ")"
	}
	f.From, f.To = from, to
	return f
}

// Distance ranks conversions that do not fit: the lower it is, the more likely
// it is that the caller meant this one. c may be nil, which ranks last.
func (c *Conversion) Distance() int {
	switch a := c.advise(); {
	case a.nearMiss:
		return 0
	case a.hint != "":
		return 1
	}
	return 2
}

func (o *Options) advise(q query) advice {
	withRules, withText := *o, *o
	withRules.ExactTypes, withText.Text = false, true
	fits := func(o *Options, q query) bool { return chooser{Options: o}.choose(q).Fits() }
	switch {
	case q.from == nil:
	case o.ExactTypes && fits(&withRules, q):
		return advice{hint: "WithExactTypes forbids the conversion"}
	case pointerWouldDo(q.from, q.to):
		return advice{hint: "pass a pointer to it", nearMiss: true}
	case q.place&AsArgument != 0 && q.from.Implements(contextType):
		return advice{hint: "a context goes in as the first argument of PostContext or EmitContext"}
	case q.place&AsAddress != 0 && fits(o, query{q.from, q.to, q.place &^ AsAddress}):
		return advice{hint: "by type, a named type is an address, so convert the value yourself"}
	case fits(&withText, q), !o.Text && chooser{Options: &withText}.takesFormValue(q):
		return advice{hint: "WithText would parse text"}
	}
	return advice{}
}

func pointerWouldDo(from, to reflect.Type) bool {
	if to.Kind() == reflect.Pointer {
		return to.Elem() == from
	}
	return to.Kind() == reflect.Interface && isNamed(from) && reflect.PointerTo(from).Implements(to)
}
