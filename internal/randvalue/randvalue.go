// Package randvalue makes random Go values for the tests of Pipe. They are full
// of what a plain form loses: hidden fields, zones and nanoseconds, nil beside
// empty, and ints within an any.
package randvalue

import (
	"encoding/json"
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"time"

	"github.com/dispatch/dispatch/internal/convert"
)

// A Page is a value as a host might pipe it through its plugins.
type Page struct {
	*Audit
	Title    string           `json:"title"`
	Items    []Item           `json:"items"`
	Links    []*Item          `json:"links,omitempty"`
	Author   *Item            `json:"author"`
	Meta     map[string]any   `json:"meta"`
	Counts   map[int]int      `json:"counts"`
	ByName   map[string]*Item `json:"byName"`
	Body     []byte           `json:"body"`
	Size     [2]float32       `json:"size"`
	ID       int64            `json:"id"`
	Serial   uint64           `json:"serial,string"`
	Big      *big.Int         `json:"big"`
	Wait     time.Duration    `json:"wait"`
	Addr     netip.Addr       `json:"addr"`
	Raw      json.RawMessage  `json:"raw,omitempty"`
	Err      error            `json:"err"`
	Anything any              `json:"anything"`
	Next     *Page            `json:"next,omitempty"`
	Skipped  string           `json:"-"`
	secret   int
}

// Audit is embedded in a Page.
type Audit struct {
	At     time.Time `json:"at"`
	author string
}

// An Item is an element of a list. Two in one Page never have the same Name.
type Item struct {
	Name    string   `json:"name"`
	Price   float64  `json:"price"`
	Tags    []string `json:"tags"`
	Skipped int      `json:"-"`
	secret  int
}

// A Generator makes values that can go to one language and back.
type Generator struct {
	*rand.Rand
	via   convert.Language
	items int
}

// New returns a Generator. Two with equal arguments make equal values that share
// no memory that could change, so one can serve as the expectation for the other.
func New(seed uint64, via convert.Language) *Generator {
	return &Generator{Rand: rand.New(rand.NewPCG(seed, 0)), via: via}
}

// Page returns a random Page.
func (g *Generator) Page() Page { return g.page(2) }

func (g *Generator) page(depth int) Page {
	p := Page{
		Title:    g.text(),
		Items:    list(g, g.Item),
		Links:    list(g, func() *Item { return new(g.Item()) }),
		Author:   maybe(g, g.Item),
		Audit:    maybe(g, func() Audit { return Audit{g.time(), g.text()} }),
		Meta:     entries(g, g.text, func() any { return g.anything(depth) }),
		Counts:   entries(g, func() int { return pick(g, 1, 2, 3, 0, -7, 1001) }, func() int { return g.IntN(9) }),
		ByName:   entries(g, g.text, func() *Item { return maybe(g, g.Item) }),
		Body:     g.bytes(),
		Size:     [2]float32{g.Float32(), float32(g.IntN(9))},
		ID:       g.integer(),
		Serial:   uint64(g.integer()) >> 11,
		Wait:     time.Duration(g.Int64()),
		Addr:     pick(g, netip.Addr{}, netip.IPv6Loopback()),
		Raw:      pick(g, nil, json.RawMessage(`{ "b": 1.0, "a": [] }`)),
		Err:      pick(g, nil, errors.ErrUnsupported),
		Anything: g.anything(depth),
		Skipped:  g.text(),
		secret:   g.Int(),
	}
	if g.via != convert.Lua {
		p.Big = new(big.Int).Lsh(big.NewInt(g.Int64()|1), g.UintN(40))
	}
	if depth > 0 {
		p.Next = maybe(g, func() Page { return g.page(depth - 1) })
	}
	return p
}

// Item returns a random Item.
func (g *Generator) Item() Item {
	g.items++
	return Item{"item " + strconv.Itoa(g.items), g.float(), list(g, g.text), g.Int(), g.Int()}
}

func (g *Generator) anything(depth int) any {
	element := func() any {
		for {
			if v := g.anything(depth - 1); v != nil || g.via != convert.Lua { // its lists hold no nil
				return v
			}
		}
	}
	makers := []func() any{
		func() any { return nil },
		func() any { return g.IntN(100) },
		func() any { return uint8(g.IntN(100)) },
		func() any { return g.integer() },
		func() any { return g.float() },
		func() any { return g.Float32() },
		func() any { return g.IntN(2) == 0 },
		func() any { return g.text() },
		func() any { return g.bytes() },
		func() any { return g.time() },
		func() any { return time.Duration(g.IntN(1e9)) },
		func() any { return g.Item() },
		func() any { return new(g.Item()) },
		func() any { return list(g, func() int { return g.IntN(3) }) },
	}
	if depth > 0 {
		makers = append(makers,
			func() any { return list(g, element) },
			func() any { return entries(g, g.text, func() any { return g.anything(depth - 1) }) })
	}
	return pick(g, makers...)()
}

func (g *Generator) text() string {
	return pick(g, "", "a", "b", "1", "naïve 😀", "<\"\n\x00>", "2031-03-01T00:30:00Z", "length")
}

func (g *Generator) bytes() []byte { return list(g, func() byte { return byte(g.UintN(256)) }) }

func (g *Generator) integer() int64 {
	if g.via == convert.Lua {
		return g.Int64N(1 << 53)
	}
	return pick(g, 0, 7, 1<<53+1, 1<<60, math.MaxInt64, g.Int64())
}

func (g *Generator) float() float64 { return pick(g, 0, 1, -2.5, 0.1, 1<<60, 1e300, g.NormFloat64()) }

var zones = []*time.Location{time.UTC, time.FixedZone("JST", 9*3600), time.FixedZone("LMT", -3600-17)}

func (g *Generator) time() time.Time {
	return time.Unix(g.Int64N(4e9)-1e9, g.Int64N(1e9)).In(pick(g, zones...))
}

func pick[T any](g *Generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func maybe[T any](g *Generator, value func() T) *T {
	if g.IntN(3) == 0 {
		return nil
	}
	return new(value())
}

// list returns nil, an empty slice, or a few elements.
func list[T any](g *Generator, element func() T) []T {
	n := g.IntN(6) - 1
	if n < 0 {
		return nil
	}
	items := make([]T, n)
	for i := range items {
		items[i] = element()
	}
	return items
}

// entries returns nil, an empty map, or a few entries.
func entries[K comparable, V any](g *Generator, key func() K, value func() V) map[K]V {
	n := g.IntN(6) - 1
	if n < 0 {
		return nil
	}
	m := make(map[K]V)
	for range n {
		m[key()] = value()
	}
	return m
}
