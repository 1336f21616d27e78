package fields_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/fields"
)

type account struct {
	UserID int
	ID, Id int
	Mail   string `json:"email" mapstructure:"e_mail"`
	Größe  int
	//lint:ignore SA5008 encoding/json takes this for the name "-"
	Dash   int `json:"-,"`
	Serial int `json:"serial" mapstructure:"-"`
	Name6  int // as the shadow of Dash is called
}

func TestMatch(t *testing.T) {
	s := fields.Of(reflect.TypeFor[account]())
	for _, c := range []struct {
		why, key string
		want     []int
	}{
		{"exactly", "UserID", []int{0}},
		{"loosely", "_user-id", []int{0}},
		{"a key too long to remember", "user" + strings.Repeat("_", 200) + "id", []int{0}},
		{"the exact spelling first", "Id", []int{2}},
		{"else all that are near", "id", []int{1, 2}},
		{"the second tag", "e_mail", []int{3}},
		{"both tags are one field", "EMAIL", []int{3}},
		{"a tag replaces the name", "Mail", nil},
		{"case beyond ASCII", "GRÖßE", []int{4}},
		{"a name of separators alone", "-", []int{5}},
		{"matches only exactly", "_", nil},
		{"and not under its shadow's name", "name6", []int{7}},
		{"a read-only field", "serial", nil},
	} {
		assert.Equal(t, c.want, s.Match(c.key), c.why)
		assert.Equal(t, c.want, s.Match(c.key), "%s, from memory", c.why)
	}
}

func TestMatchIsCheapForKnownAndUnknownKeys(t *testing.T) {
	s := fields.Of(reflect.TypeFor[account]())
	assert.Zero(t, testing.AllocsPerRun(10, func() { s.Match("UserID") }))
	key := []byte("unknowna")
	assert.LessOrEqual(t, testing.AllocsPerRun(10, func() {
		key[len(key)-1]++
		s.Match(string(key))
	}), 2.0, "mapstructure takes dozens")
}

func TestSuggest(t *testing.T) {
	s := fields.Of(reflect.TypeFor[account]())
	for key, want := range map[string]string{
		"usre_id": "UserID", "emial": "email", "mail": "email", "userids": "UserID", "name7": "Name6",
		"x": "", "password": "", "serial": "", strings.Repeat("_", 200) + "mail": "",
	} {
		assert.Equal(t, want, s.Suggest(key), key)
	}
}
