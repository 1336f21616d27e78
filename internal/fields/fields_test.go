package fields_test

import (
	"encoding/json"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/internal/fields"
)

func TestFieldsAreThoseOfEncodingJSON(t *testing.T) {
	type Count int
	type Left struct{ A, B, C int }
	type Right struct {
		A int
		X int `json:"B"`
	}
	type inner struct{ D int }
	type Node struct {
		*Node
		E int
	}
	for why, v := range map[string]any{
		"tags": struct {
			A int `json:"a"`
			B int `json:"-"`
			//lint:ignore SA5008 encoding/json takes this for the name "-"
			C int `json:"-,"`
			d int
		}{1, 2, 3, 4},
		"a tag wins among equals, else nobody does": struct {
			Left
			*Right
		}{Left{1, 2, 3}, &Right{4, 5}},
		"the shallower field wins": struct {
			Left
			A int
		}{Left{1, 2, 3}, 4},
		"a tagged struct is not flattened": struct {
			Left `json:"left"`
		}{},
		"an unexported struct is":         struct{ inner }{inner{1}},
		"other embedded types are fields": struct{ Count }{1},
		"a type that embeds itself":       Node{E: 1},
	} {
		data, err := json.Marshal(v)
		require.NoError(t, err)
		var want map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(data, &want))

		got := map[string]json.RawMessage{}
		for _, f := range fields.Of(reflect.TypeOf(v)).Fields {
			if !f.Ambiguous {
				got[f.Name], err = json.Marshal(reflect.ValueOf(v).FieldByIndex(f.Index).Interface())
				require.NoError(t, err)
			}
		}
		assert.Equal(t, want, got, why)
	}
}

func TestTagOptions(t *testing.T) {
	type Inner struct{ D int }
	type options struct {
		A int   `json:",omitempty"`
		B int   `json:"b,omitzero" mapstructure:"-"`
		C int   `mapstructure:"-"`
		I Inner `mapstructure:",squash"`
	}
	got := fields.Of(reflect.TypeFor[options]()).Fields
	require.Len(t, got, 3)
	assert.True(t, got[0].OmitEmpty && !got[0].OmitZero && !got[0].ReadOnly)
	assert.True(t, !got[1].OmitEmpty && got[1].OmitZero && got[1].ReadOnly)
	assert.Equal(t, []int{3, 0}, got[2].Index)
}

func TestOpaqueMeansHiddenContent(t *testing.T) {
	type skipped struct {
		A int `json:"-"`
	}
	for typ, want := range map[reflect.Type]bool{
		reflect.TypeFor[time.Time]():            true,
		reflect.TypeFor[struct{ sync.Mutex }](): true,
		reflect.TypeFor[struct{ A, b int }]():   false,
		reflect.TypeFor[struct{}]():             false,
		reflect.TypeFor[struct{ _ struct{} }](): false,
		reflect.TypeFor[skipped]():              false,
	} {
		assert.Equal(t, want, fields.Of(typ).Opaque, "%v", typ)
	}
}
