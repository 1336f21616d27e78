package convert

import (
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// Screen holds the first n elements of a well-formed JSON array against the types
// of their parameters, without building them or running a user's code. It
// returns a fault, and the element's index, only where the conversion is
// certain to fail.
func (c *Converter) Screen(array []byte, n int, param func(i int) reflect.Type) (int, *Fault) {
	s := screener{walker: walker{c: c, budget: c.budget()}, in: plainjson.NewSkimmer(array)}
	s.in.Enter()
	for i := range n {
		if f := s.value(param(i), 0); f != nil {
			return i, f
		}
	}
	return 0, nil
}

type screener struct {
	walker
	in *plainjson.Skimmer
}

// readTypes has the types that plainjson.Read may give a value, by its first
// byte. Any other byte begins a number.
var (
	readTypes = [256][]reflect.Type{
		'[': {reflect.TypeFor[[]any]()}, '{': {objectType}, '"': {stringType},
		't': {reflect.TypeFor[bool]()}, 'f': {reflect.TypeFor[bool]()}, 'n': {nil},
	}
	readNumberTypes = []reflect.Type{reflect.TypeFor[int64](), reflect.TypeFor[uint64](), reflect.TypeFor[float64](), jsonNumberType}
)

// value steps over the next value, unless that can never become a to.
func (s *screener) value(to reflect.Type, depth int) *Fault {
	first := s.in.Peek()
	from := readTypes[first]
	if from == nil {
		from = readNumberTypes
	}
	fits := func(from reflect.Type) bool { return s.c.lookup(query{from, to, AsElement}).Fits() }
	switch conv := s.c.lookup(query{from[0], to, AsElement}); {
	case !conv.Fits() && !slices.ContainsFunc(from[1:], fits):
		return conv.Misfit(from[0], to)
	case !conv.walks || depth > 3*plainjson.MaxDepth: // the reader will refuse what is that deep
	case to.Kind() == reflect.Pointer:
		return s.value(to.Elem(), depth+1)
	case first == '[' && isSequence(to):
		return s.list(to, depth+1)
	case first == '{' && (to.Kind() == reflect.Map || to.Kind() == reflect.Struct || to.Kind() == reflect.Slice):
		return s.object(to, depth+1)
	}
	s.in.Skip()
	return nil
}

func (s *screener) list(to reflect.Type, depth int) *Fault {
	s.in.Enter()
	for i := 0; s.in.More(); i++ {
		if to.Kind() == reflect.Array && i == to.Len() {
			return refuse(BadValue, "%s needs %s, not more", show.ShortType(to), show.Count(i, "element"))
		}
		if f := s.spend(1); f != nil {
			return f
		}
		if f := s.value(to.Elem(), depth); f != nil {
			return f.under(show.IndexStep(i))
		}
	}
	return nil
}

func (s *screener) object(to reflect.Type, depth int) *Fault {
	for s.in.Enter(); s.in.More(); {
		key, err := s.in.Key()
		if err != nil {
			return JSONFault(err)
		}
		f := s.spend(1)
		switch {
		case f != nil:
			return f
		case to.Kind() == reflect.Slice: // only an empty object becomes one
			return Never.Misfit(objectType, to)
		case to.Kind() == reflect.Map:
			f = s.value(to.Elem(), depth)
		default:
			f = s.field(to, key, depth)
		}
		if f != nil {
			return f.under(show.KeyStep(key))
		}
	}
	return nil
}

func (s *screener) field(to reflect.Type, key string, depth int) *Fault {
	all := fields.Of(to)
	i, f := match(all, to, key)
	switch first := s.in.Peek(); {
	case f != nil:
		return f
	case i < 0 && !takesExtra(all, key):
		f = s.unknownKey(all, to, key)
	case i >= 0 && !isRemain(all, i) && (first == '[' || first == '{'): // a field takes null and text that its type does not
		return s.value(all.Fields[i].Type, depth)
	}
	s.in.Skip()
	return f
}
