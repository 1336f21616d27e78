package bridge

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

func TestZeroAllowListAllowsNothing(t *testing.T) {
	var list AllowList
	assert.False(t, list.Allows(""))
	assert.False(t, list.Allows("save"))
	assert.False(t, list.AllowsPattern("**"))
	assert.False(t, list.AllowsByType())
	assert.NoError(t, list.Err())
}

func TestAllowListTakesStringsPatternsAndByType(t *testing.T) {
	boxed, err := dispatch.IDOf("boxed")
	require.NoError(t, err)
	var list AllowList
	list.Add("AllowSend", "save", dispatch.Pattern("user.*"), "literal.*")
	list.Add("AllowSend", dispatch.ByType, boxed)
	require.NoError(t, list.Err())

	assert.True(t, list.AllowsByType())
	for id, want := range map[string]bool{
		"save": true, "Save": false, "save.all": false, "boxed": true,
		"user.created": true, "user": false, "user.email.changed": false,
		"literal.*": true, "literal.word": false,
	} {
		assert.Equal(t, want, list.Allows(id), id)
	}
	assert.False(t, list.AllowsPattern("literal.*"), "a string with a * is no Pattern")
	assert.True(t, list.AllowsPattern("save"), "a Pattern without a * is one id")
}

func TestAllowListReportsItsFirstUnusableID(t *testing.T) {
	type name string
	for _, id := range []any{nil, 42, name("save"), []string{"save"}, dispatch.Pattern("a..b"), func() {}} {
		var list AllowList
		list.Add("AllowSend", "fine", id)
		list.Add("AllowListen", 1.5)
		assert.ErrorIs(t, list.Err(), dispatch.ErrBadID, "%T", id)
		assert.ErrorContains(t, list.Err(), "AllowSend: ", "%T", id)
		assert.False(t, list.AllowsByType())
	}
}

// dotted returns every list of up to n of the words, joined by dots.
func dotted(n int, words ...string) []string {
	all := slices.Clone(words)
	for i := 0; strings.Count(all[i], ".") < n-1; i++ {
		for _, word := range words {
			all = append(all, all[i]+"."+word)
		}
	}
	return all
}

func TestAllowsPatternMeansEveryMatchIsAllowed(t *testing.T) {
	ids := dotted(4, "a", "b", "other")
	var patterns []dispatch.Pattern
	for _, p := range dotted(3, "a", "b", "*", "**") {
		if _, err := dispatch.IDOf(dispatch.Pattern(p)); err == nil {
			patterns = append(patterns, dispatch.Pattern(p))
		}
	}
	for _, allowed := range patterns {
		var list AllowList
		list.Add("AllowListen", allowed)
		for _, p := range patterns {
			escapes := slices.ContainsFunc(ids, func(id string) bool { return p.Match(id) && !allowed.Match(id) })
			assert.Equal(t, !escapes, list.AllowsPattern(p), "%s within %s", p, allowed)
		}
	}
}

func TestHintSuggestsOnlyAnIDThatIsAllowed(t *testing.T) {
	d := dispatch.New()
	for _, id := range []string{"page.html", "secret"} {
		require.NoError(t, dispatch.Define[func()](d, id, dispatch.About{}))
	}
	var list AllowList
	list.Add("AllowListen", "save", dispatch.Pattern("page.*"))
	for typed, want := range map[string]string{
		"svae": `; did you mean "save"?`, "pgae.html": `; did you mean "page.html"?`, "secrte": "", "other": "",
	} {
		assert.Equal(t, want, list.Hint(d, typed), typed)
	}
}
