package show

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNearestIsTheSameInAnyOrder(t *testing.T) {
	known := []string{"page.save", "page.saved", "page.wave", "page.have", "secret", "é"}
	for range 2 {
		for typed, want := range map[string]string{
			"page.svae": "page.save", "PAGE.SAVED": "page.saved", "page.gave": "page.have", "page.saveds": "page.saved",
			"É": "é", "e": "", "secrets": "", "post.load": "",
		} {
			got, ok := Nearest(typed, known, func(word string) bool { return word != "secret" })
			assert.Equal(t, []any{want, want != ""}, []any{got, ok}, typed)
		}
		slices.Reverse(known)
	}
}
