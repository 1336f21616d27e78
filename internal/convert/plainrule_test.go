package convert_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

func TestPlainByUserRules(t *testing.T) {
	type secret struct{ n int }
	type box struct{ s secret }
	d := dispatch.New(
		dispatch.WithPlain(func(s fmt.Stringer) (any, error) { return "stringer " + s.String(), nil }),
		dispatch.WithPlain(func(u *url.URL) (any, error) { return u.String(), nil }),
		dispatch.WithPlain(func(t time.Time) (any, error) { return new(t.UTC()), nil }),
		dispatch.WithPlain(func(s secret) (any, error) { return s.n, nil }),
		dispatch.WithPlain(func(secret) (any, error) { return "second rule", nil }),
		dispatch.WithPlain(func(b box) (any, error) { return []secret{b.s}, nil }),
	)
	at := time.Unix(0, 0)
	for _, c := range []struct {
		why     string
		v, want any
	}{
		{"what it returns is made plain", secret{1}, int64(1)},
		{"at any depth", field[[]*secret]{[]*secret{{1}, nil}}, object{"V": []any{int64(1), nil}}},
		{"as a key", map[secret]bool{{1}: true}, object{"1": true}},
		{"within what another rule returns", box{secret{1}}, []any{int64(1)}},
		{"a rule for an interface comes before what is built in", time.Second, "stringer 1s"},
		{"but after one for the type, which may return that type", &at, at.UTC()},
		{"or for a pointer to it", url.URL{Path: "/a"}, "/a"},
		{"a nil pointer", (*url.URL)(nil), nil},
	} {
		got, err := d.Plain(c.v)
		require.NoError(t, err, c.why)
		assert.Equal(t, c.want, got, c.why)
	}
	data, err := convert.Of(d).JSON(dispatch.Tuple{secret{1}}, convert.Form{})
	require.NoError(t, err)
	assert.Equal(t, "[1]", string(data))

	_, err = dispatch.Plain(secret{1})
	assert.ErrorIs(t, err, dispatch.ErrType, "the rules are one dispatcher's")
}

func TestPlainRulesThatFail(t *testing.T) {
	d := dispatch.New(
		dispatch.WithPlain(func(int8) (any, error) { return nil, io.EOF }),
		dispatch.WithPlain(func(int16) (any, error) { panic("no") }),
		dispatch.WithPlain[int32](nil),
		dispatch.WithPlain(func(n uint8) (any, error) { return uint16(n), nil }),
		dispatch.WithPlain(func(n uint16) (any, error) { return uint8(n), nil }),
	)
	_, err := d.Plain(in(int8(1)))
	assert.EqualError(t, err, "dispatch: value.v: EOF")
	assert.ErrorIs(t, err, io.EOF)
	assert.ErrorIs(t, err, dispatch.ErrValue)
	_, err = d.Plain(int16(1))
	assert.ErrorAs(t, err, new(*dispatch.PanicError))
	_, err = d.Plain(int32(1))
	assert.ErrorContains(t, err, "WithPlain is nil")
	_, err = d.Plain(uint8(1))
	assert.ErrorIs(t, err, dispatch.ErrLimit)
}

type errCode int

func (errCode) Error() string { return "a code" }

type errBroken struct{ inner error }

func (e errBroken) Error() string { return e.inner.Error() }

func TestPlainOfErrors(t *testing.T) {
	for _, c := range []struct {
		why     string
		v, want any
	}{
		{"its message", errors.New("disk full"), "disk full"},
		{"with no fields at all", context.DeadlineExceeded, "context deadline exceeded"},
		{"wrapped and joined", field[error]{errors.Join(fmt.Errorf("a: %w", io.EOF))}, object{"V": "a: EOF"}},
		{"none", field[error]{}, object{"V": nil}},
		{"exported fields are kept", &fs.PathError{Op: "open", Err: errCode(2)}, object{"Op": "open", "Path": "", "Err": "a code"}},
		{"a number of its own type can be read back", field[errCode]{2}, object{"V": int64(2)}},
	} {
		got, err := dispatch.Plain(c.v)
		require.NoError(t, err, c.why)
		assert.Equal(t, c.want, got, c.why)
	}
	_, err := dispatch.Plain(errBroken{})
	assert.ErrorAs(t, err, new(*dispatch.PanicError))
}

func TestPlainOmitsByAMapstructureTagWhereThereIsNoJSONTag(t *testing.T) {
	got, err := dispatch.Plain(struct {
		A int `mapstructure:"a,omitempty"`
		B int `mapstructure:",omitzero"`
		C int `mapstructure:"c,omitempty" json:"c"`
	}{})
	require.NoError(t, err)
	assert.Equal(t, object{"c": int64(0)}, got)
}

func TestPlainMarksMapsOfIntegersOnRequest(t *testing.T) {
	got, err := new(convert.Converter).Plain([]any{map[int]bool{1: true}, map[time.Duration]bool{}, object{}}, convert.Form{IntMaps: true})
	require.NoError(t, err)
	assert.Equal(t, []any{convert.IntMap{"1": true}, object{}, object{}}, got)
}
