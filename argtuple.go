package dispatch

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/frozen"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// A Tuple is the arguments of a dispatch, or the results of a call.
type Tuple []any

// A Message is one dispatch, as middleware and queues see it.
type Message struct {
	ID   any // as [AnyID.Value] returns it, so m.ID == 3 also holds for Emit(3.0)
	Args Tuple
}

// Key returns the types of the values.
func (t Tuple) Key() Key { return Key{signature.KeyOf(signature.TypesOf(t))} }

// MarshalJSON returns the array of the values' [Plain] forms. Bytes are a list
// of numbers, times are in RFC 3339, and a float always has a point or an
// exponent. NaN, an infinity and invalid UTF-8 are [ErrValue].
func (t Tuple) MarshalJSON() ([]byte, error) {
	return defaultRules.conv.JSON(t, convert.Form{})
}

// UnmarshalJSON reads a JSON array, after any byte-order mark. A number with a
// point or an exponent becomes a float64, any other an int64 or else a uint64,
// and one that is out of range a json.Number. A duplicate key is [ErrValue],
// and more than 100 levels are [ErrLimit]. If data is null, or if there is an
// error, t stays as it is.
func (t *Tuple) UnmarshalJSON(data []byte) error {
	v, err := plainjson.Read(data)
	if err != nil {
		r := reasonOf(convert.JSONFault(err))
		r.Text = "dispatch: " + r.Text
		return r
	}
	switch v := v.(type) {
	case nil:
	case []any:
		*t = v
	default:
		return reason.New(ErrType, "dispatch: the JSON of a tuple is an array; put the value in [ ]")
	}
	return nil
}

// A Key is a list of types. Both the tuple ("a", 1) and a func(string, int) have
// the key (string, int). Keys are comparable, and the zero Key has no types.
type Key struct{ types frozen.List }

// KeyFor returns the key of a handler of type F, as in KeyFor[func(w, h int)]().
// A leading context and AnyID are left out, and ...int counts as []int. It panics
// if F is not a func type.
func KeyFor[F any]() Key {
	t := reflect.TypeFor[F]()
	if t.Kind() != reflect.Func {
		panic("dispatch: KeyFor needs a func type, as in KeyFor[func(" + show.Type(t) + ")]()")
	}
	return Key{signature.Of(t).Key}
}

// Types returns the types in a new slice. nil stands for an untyped nil.
func (k Key) Types() (types []reflect.Type) {
	for _, item := range k.types.Items() {
		t, _ := item.(reflect.Type)
		types = append(types, t)
	}
	return types
}

// String returns the types in parentheses, as in "(string, float64)" or "()".
func (k Key) String() string { return show.List(show.TypeNames(k.Types())) }

// showTypes names the types of args in a message.
func showTypes(args []any) string { return show.ShortTypes(signature.TypesOf(args)) }
