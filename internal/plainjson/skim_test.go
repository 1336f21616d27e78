package plainjson

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSkimmerStepsOverWholeValues(t *testing.T) {
	s := NewSkimmer([]byte(` { "a\"" : [1, "]\\", {"b": null}] , "\u0063":-1.5e3,"d":"}" ,"e":true}`))
	var seen []string
	for s.Enter(); s.More(); s.Skip() {
		key, err := s.Key()
		require.NoError(t, err)
		seen = append(seen, key+string(s.Peek()))
	}
	assert.Equal(t, []string{`a"[`, `c-`, `d"`, `et`}, seen)
}

func TestWeighIsNoLessThanHalfOfWhatReadKeeps(t *testing.T) {
	for _, element := range []string{`0`, `1000`, `[]`, `[[0]]`, `{}`, `"` + strings.Repeat("x", 100) + `"`, `{"":0}`, `{"a":1,"b":[2.5]}`} {
		data := []byte("[" + strings.Repeat(element+",", 50_000) + "0]")
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		v, err := Read(data)
		require.NoError(t, err)
		runtime.GC()
		runtime.ReadMemStats(&after)
		runtime.KeepAlive(v)
		assert.Greater(t, 2*Weigh(data), int64(after.HeapAlloc)-int64(before.HeapAlloc), element)
		assert.LessOrEqual(t, Weigh(data), int64(MaxWeight*len(data)), element)
	}
	assert.Equal(t, Weigh([]byte(`"1234567"`)), Weigh([]byte(`"[{,:\"{"`)))
}
