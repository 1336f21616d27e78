package convert_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

func TestConvertMatchesKeysToFields(t *testing.T) {
	type object = map[string]any
	type text string
	type user struct{ UserID int }
	type person struct {
		Name string
		Age  int
	}
	type tagged struct {
		A int `json:"first,omitempty"`
		B int `mapstructure:"second"`
		C int `json:"third" mapstructure:"drei"`
		D int `json:",omitempty"`
	}
	type twins struct{ ID, Id int }
	type guarded struct {
		Admin  bool `json:"-"`
		Root   bool `mapstructure:"-"`
		Serial int  `json:"serial" mapstructure:"-"`
		hidden int
	}
	_ = guarded{}.hidden
	checkConversions(t, dispatch.New(),
		becomes("snake case", object{"user_id": 1}, user{1}),
		becomes("camel case", object{"userId": 1}, user{1}),
		becomes("kebab case", object{"USER-ID": 1}, user{1}),
		becomes("keys of a named string", map[text]float64{"userId": 1}, user{1}),
		becomes("keys of any type that are text", map[any]any{"userId": 1}, user{1}),
		becomes("either tag", object{"first": 1, "SECOND": 2, "drei": 3, "d": 4}, tagged{1, 2, 3, 4}),
		becomes("the exact spelling first", object{"Id": 1, "ID": 2}, twins{ID: 2, Id: 1}),
		becomes("absent and nil entries leave zero", object{"age": nil}, person{}),
		becomes("so does a nil pointer", object{"age": (*int)(nil)}, person{}),
		becomes("a nil map has no entries", object(nil), person{}),
		becomes("a struct without fields", object{}, struct{}{}),
		becomes("to a fresh pointer", object{"age": 3}, &person{Age: 3}),

		neverBecomes[person]("a slip of the finger", object{"name": "a", "agee": 3}, dispatch.ErrValue, ".agee",
			`"agee"`, `did you mean "Age"`, "WithIgnoreUnknownKeys"),
		neverBecomes[person]("an unknown key, although nil", object{"x": nil}, dispatch.ErrValue, ".x"),
		neverBecomes[person]("an empty key", object{"": 1}, dispatch.ErrValue, `[""]`),
		neverBecomes[tagged]("a tag replaces the name", object{"A": 1}, dispatch.ErrValue, ".A"),
		neverBecomes[tagged]("both tags of one field", object{"third": 1, "drei": 1}, dispatch.ErrValue, "", "both set the field C"),
		neverBecomes[twins]("one key for two fields", object{"id": 1}, dispatch.ErrValue, ".id", "ID and Id"),
		neverBecomes[guarded]("json's -", object{"admin": true}, dispatch.ErrValue, ".admin"),
		neverBecomes[guarded]("mapstructure's -", object{"root": true}, dispatch.ErrValue, ".root"),
		neverBecomes[guarded]("also beside a json name", object{"serial": 1}, dispatch.ErrValue, ".serial"),
		neverBecomes[guarded]("an unexported field", object{"hidden": 1}, dispatch.ErrValue, ".hidden"),
		neverBecomes[person]("keys that cannot be text", map[int]any{}, dispatch.ErrType, ""),
		neverBecomes[person]("a struct never becomes another", struct{ Name string }{}, dispatch.ErrType, ""),
		neverBecomes[object]("nor a map", person{}, dispatch.ErrType, ""),
		neverBecomes[*sync.WaitGroup]("a struct with nothing to set", object{}, dispatch.ErrType, ""),
	)
	checkConversions(t, dispatch.New(dispatch.WithIgnoreUnknownKeys()),
		becomes("the option drops unknown keys", object{"name": "a", "agee": 3}, person{Name: "a"}),
		becomes("at any depth", []any{object{"x": 1}}, []person{{}}),
		becomes("it opens no guarded field", object{"admin": true, "-": true, "root": true, "serial": 1, "hidden": 1}, guarded{}),
		neverBecomes[person]("it allows no clash", object{"name": "a", "NAME": "b"}, dispatch.ErrValue, ""),
		neverBecomes[person]("nor a bad value", object{"age": 0.5}, dispatch.ErrValue, ".age"),
	)
}

func TestConvertFlattensEmbeddedStructs(t *testing.T) {
	type object = map[string]any
	type Base struct{ ID, Rev int }
	type Other struct{ ID int }
	type base struct{ ID int }
	type shadowing struct {
		Base
		ID string
	}
	type named struct {
		Base `json:"base"`
	}
	type squashed struct {
		In Base `mapstructure:",squash"`
	}
	type torn struct {
		Base
		Other
	}
	checkConversions(t, dispatch.New(),
		becomes("a struct", object{"id": 1}, struct{ Base }{Base{ID: 1}}),
		becomes("an unexported struct's exported field", object{"id": 1}, struct{ base }{base{1}}),
		becomes("a pointer stays nil until it is needed", object{"id": nil}, struct{ *Base }{}),
		becomes("the shallower field wins", object{"id": "a", "rev": 2}, shadowing{Base{Rev: 2}, "a"}),
		becomes("a tag keeps it whole", object{"base": object{"id": 1}}, named{Base{ID: 1}}),
		becomes("squash flattens a named field", object{"id": 1}, squashed{Base{ID: 1}}),
		neverBecomes[torn]("equal claims", object{"ID": 1}, dispatch.ErrValue, ".ID", "Base.ID and Other.ID"),
		neverBecomes[struct{ *base }]("reflect cannot make an unexported pointer", object{"id": 1}, dispatch.ErrValue, ".id", "unexported"),
	)
}

func TestConvertHasNoneOfMapstructuresFaults(t *testing.T) {
	type object = map[string]any
	type Base struct{ ID, Rev int }
	type record struct {
		*Base
		Name   string `json:"name"`
		Small  int8
		List   []int
		Suit   cardSuit
		Secret string `json:"-"`
		Next   *record
	}
	cyclic := object{}
	cyclic["next"] = cyclic
	checkConversions(t, dispatch.New(),
		neverBecomes[record]("it wraps 300 to 44", object{"small": 300}, dispatch.ErrValue, ".small", "300 overflows int8"),
		neverBecomes[record]("it cuts 3.7 to 3", object{"next": object{"SMALL": 3.7}}, dispatch.ErrValue, ".next.SMALL"),
		neverBecomes[record]("a cycle kills the process", cyclic, dispatch.ErrLimit, ""),
		neverBecomes[record]("nil never reaches a hook", object{"list": []any{nil}}, dispatch.ErrType, ".list[0]"),
		neverBecomes[record]("the key - sets a hidden field", object{"-": "x"}, dispatch.ErrValue, ".-"),
		neverBecomes[record]("it picks between two spellings at random", object{"name": "a", "NAME": "b"}, dispatch.ErrValue, "",
			`the keys "NAME" and "name" both set the field Name`),
		becomes("it drops the keys of a nil embedded pointer", object{"id": 1, "rev": 2}, record{Base: &Base{1, 2}}),
		neverBecomes[record]("its errors echo values", object{"suit": secretText}, dispatch.ErrValue, ".suit"),
		neverBecomes[record]("a key that is no text panics", map[any]any{1: 1}, dispatch.ErrValue, "[1]", "must be text, not int"),
		neverBecomes[record]("so does a nil key", map[any]any{nil: 1}, dispatch.ErrValue, "[nil]"),
		conversionCase{"its errors lose their chain", func(t *testing.T, d *dispatch.Dispatcher) {
			_, err := dispatch.Convert[record](d, object{"next": object{"suit": "spades"}})
			assert.ErrorIs(t, err, errNoSuchSuit)
		}},
	)
}
