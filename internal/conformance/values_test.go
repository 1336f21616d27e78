package conformance

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/randvalue"
)

// An article has all that a bridge cannot carry.
type article struct {
	Title    string    `json:"title"`
	Summary  string    `json:"summary"`
	Written  time.Time `json:"written"`
	Tags     []string  `json:"tags"`
	Extra    any       `json:"extra"`
	Comments []comment `json:"comments"`
	Token    string    `json:"-"`
	row      int
}

type comment struct {
	Text string `json:"text"`
	row  int
}

func articleTitled(title string) article {
	return article{
		Title: title, Summary: "short", Extra: 7, Token: "secret", row: 42,
		Written:  time.Date(2031, 3, 1, 0, 30, 0, 123456789, time.FixedZone("JST", 9*60*60)),
		Comments: []comment{{"first", 1}, {"second", 2}},
	}
}

var retitling = program{
	golang: func(_ *host, s *dispatch.Scope) error {
		_, valueErr := s.On("edit", func(a article) article { a.Title = "final"; return a })
		_, pointerErr := s.On("edit.pointer", func(a *article) *article { a.Title = "final"; return a })
		return errors.Join(valueErr, pointerErr)
	},
	js:  `for (const id of ["edit", "edit.pointer"]) host.on(id, (a) => { a.title = "final"; return a })`,
	lua: `for _, id in ipairs{"edit", "edit.pointer"} do host.on(id, function(a) a.title = "final"; return a end) end`,
}

var retitlingInPlace = program{
	js:  `host.on("edit", (a) => { a.title = "final" })`,
	lua: `host.on("edit", function(a) a.title = "final" end)`,
}

func TestPipeChangesOnlyWhatThePluginChanged(t *testing.T) { runCases(t, valueCases) }

var valueCases = []hookCase{
	{
		name: "hidden fields stay", program: retitling,
		check: func(t *testing.T, h *host) {
			assert.Equal(t, articleTitled("final"), pipe(h, "edit", articleTitled("draft")))
		},
	},
	{
		name: "the result is written through a pointer", program: retitling,
		check: func(t *testing.T, h *host) {
			a := articleTitled("draft")
			assert.Same(t, &a, pipe(h, "edit.pointer", &a))
			assert.Equal(t, articleTitled("final"), a)
		},
	},
	{
		name: "it is written whole or not at all", only: bridged,
		program: program{
			js:  `host.on("edit", (a) => { a.title = "final"; a.comments[0].text = "edited"; a.written = true; return a })`,
			lua: `host.on("edit", function(a) a.title = "final"; a.comments[1].text = "edited"; a.written = true; return a end)`,
		},
		check: func(t *testing.T, h *host) {
			a := articleTitled("draft")
			_, err := dispatch.Pipe(t.Context(), h.d, "edit", &a)
			assert.ErrorContains(t, err, "written")
			assert.Equal(t, articleTitled("draft"), a)
		},
	},
	{
		name: "elements keep their own hidden fields, and a key that is gone zeroes its field",
		program: program{
			golang: handles("edit", func(a article) article {
				a.Summary, a.Comments = "", []comment{{Text: "new"}, a.Comments[1], a.Comments[0]}
				return a
			}),
			js:  `host.on("edit", (a) => { delete a.summary; a.comments = [{text: "new"}, a.comments[1], a.comments[0]]; return a })`,
			lua: `host.on("edit", function(a) a.summary = nil; a.comments = {{text = "new"}, a.comments[2], a.comments[1]}; return a end)`,
		},
		check: func(t *testing.T, h *host) {
			a, want := articleTitled("draft"), articleTitled("draft")
			want.Summary, want.Comments = "", []comment{{"new", 0}, {"second", 2}, {"first", 1}}
			assert.Equal(t, want, pipe(h, "edit", a))
			assert.Equal(t, articleTitled("draft"), a, "the caller's slices stay as they were")
		},
	},
	{
		name: "a script may edit its argument and return nothing", only: scripted, program: retitlingInPlace,
		check: func(t *testing.T, h *host) {
			assert.Equal(t, articleTitled("final"), pipe(h, "edit", articleTitled("draft")))
		},
	},
	{
		name: "under Emit a script edits a copy, and is told so once", only: scripted, program: retitlingInPlace,
		check: func(t *testing.T, h *host) {
			a := articleTitled("draft")
			h.emit("edit", &a)
			h.emit("edit", &a)
			assert.Equal(t, articleTitled("draft"), a)
			assert.Equal(t, 1, strings.Count(h.logged(), "\n"), h.logged())
			assert.Contains(t, h.logged(), "Pipe")
		},
	},
}

// eachRandomPage gives check two pages that are equal and share nothing.
func eachRandomPage(t *testing.T, p program, check func(h *host, sent, twin randvalue.Page, seed uint64)) {
	eachOf(t, all, func(t *testing.T, h *host, l language) {
		h.save(l, "plugin", p)
		h.open()
		h.reload()
		for seed := range uint64(200) {
			check(h, randvalue.New(seed, l.values).Page(), randvalue.New(seed, l.values).Page(), seed)
		}
	})
}

func TestRandomValuesComeBackEqualFromAPluginThatReturnsItsInput(t *testing.T) {
	returning := program{
		golang: handles("edit", func(v any) any { return v }),
		js:     `host.on("edit", (v) => v)`,
		lua:    `host.on("edit", function(v) return v end)`,
	}
	eachRandomPage(t, returning, func(h *host, sent, twin randvalue.Page, seed uint64) {
		require.Equal(h.t, twin, pipe(h, "edit", sent), "seed %d", seed)
		require.Equal(h.t, twin.Items, pipe(h, "edit", sent.Items), "seed %d", seed)
		require.Equal(h.t, twin.Meta, pipe(h, "edit", sent.Meta), "seed %d", seed)
		require.Equal(h.t, twin.Anything, pipe(h, "edit", sent.Anything), "seed %d", seed)
		require.Same(h.t, &sent, pipe(h, "edit", &sent), "seed %d", seed)
		require.Equal(h.t, twin, sent, "seed %d", seed)
	})
}

// A plugin that returns its input could pass by not being called. This one cannot.
func TestRandomValuesChangeOnlyWhereAPluginEditsThem(t *testing.T) {
	edit := func(p randvalue.Page) randvalue.Page {
		p.Title += "!"
		p.Items = slices.Clone(p.Items)
		slices.Reverse(p.Items)
		return p
	}
	editing := program{
		golang: handles("edit", edit),
		js:     `host.on("edit", (p) => { p.title += "!"; p.items?.reverse(); return p })`,
		lua: `host.on("edit", function(p)
			p.title = p.title .. "!"
			local items = p.items or {}
			for i = 1, #items / 2 do items[i], items[#items + 1 - i] = items[#items + 1 - i], items[i] end
			return p
		end)`,
	}
	eachRandomPage(t, editing, func(h *host, sent, twin randvalue.Page, seed uint64) {
		require.Equal(h.t, edit(twin), pipe(h, "edit", sent), "seed %d", seed)
		require.Equal(h.t, twin, sent, "seed %d", seed)
	})
}
