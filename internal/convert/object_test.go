package convert_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

func TestScriptNames(t *testing.T) {
	for method, want := range map[string]string{
		"Info": "info", "URLFor": "urlFor", "URL": "url", "X": "x", "GetURL": "getURL", "IDs": "ids", "IDsFor": "idsFor",
		"HTTPServer": "httpServer", "IsOK": "isOK", "UTF8Len": "utf8Len", "Étoile": "étoile",
	} {
		assert.Equal(t, want, convert.ScriptName(method))
	}
}

func TestAnObjectHasItsInterfacesMethodsAlone(t *testing.T) {
	var text strings.Builder
	x, ok := convert.ExposedOf(dispatch.Expose[io.StringWriter](&text))
	require.True(t, ok)
	require.Len(t, x.Methods, 1)
	assert.Equal(t, "writeString", x.Methods[0].Name)
	_, err := dispatch.New().Apply(t.Context(), x.Methods[0].Func, "hi")
	require.NoError(t, err)
	assert.Equal(t, "hi", text.String())

	_, ok = convert.ExposedOf(&text)
	assert.False(t, ok)
}

func TestConvertUnwrapsAnObject(t *testing.T) {
	march := dispatch.Expose[fmt.Stringer](time.March)
	for _, d := range []*dispatch.Dispatcher{dispatch.New(), dispatch.New(dispatch.WithExactTypes())} {
		checkConversions(t, d,
			becomes[fmt.Stringer]("to its interface", march, time.March),
			becomes[any]("to any", march, time.March),
			becomes("to its own type", march, time.March),
			becomes("but not to Object", march, march),
			becomes[convert.Relayed]("nor for a bridge", march, march),
			neverBecomes[io.Writer]("another interface", march, dispatch.ErrType, "", "as io.Writer"),
			neverBecomes[int]("it is no data", march, dispatch.ErrType, ""),
		)
	}
	checkConversions(t, dispatch.New(), becomes("in a field", in(march), field[any]{time.March}))
}

type twoURLs struct{}

func (twoURLs) URL() {}
func (twoURLs) Url() {}

func TestAnUnusableObjectSaysWhy(t *testing.T) {
	type both interface {
		URL()
		Url()
	}
	for says, o := range map[string]dispatch.Object{
		"needs an interface":   dispatch.Expose(time.March),
		"is nil":               dispatch.Expose[io.Writer]((*strings.Builder)(nil)),
		"would both be url":    dispatch.Expose[both](twoURLs{}),
		"make one with Expose": {},
	} {
		checkConversions(t, dispatch.New(), neverBecomes[any](says, o, dispatch.ErrValue, "", says))
		_, err := new(convert.Converter).Plain(o, convert.Form{Objects: true})
		assert.ErrorContains(t, err, says)
	}
}

func TestAnObjectReachesOnlyAScript(t *testing.T) {
	march := dispatch.Expose[fmt.Stringer](time.March)
	_, err := dispatch.Plain(in(march))
	assert.ErrorIs(t, err, dispatch.ErrType)
	_, err = dispatch.Tuple{&march}.MarshalJSON()
	assert.ErrorIs(t, err, dispatch.ErrType)

	plain, err := new(convert.Converter).Plain([]any{field[*dispatch.Object]{&march}}, convert.Form{Objects: true})
	require.NoError(t, err)
	assert.Equal(t, []any{object{"V": march}}, plain)
}
