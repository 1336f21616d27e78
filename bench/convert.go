package main

import (
	"github.com/mitchellh/mapstructure"

	"github.com/dispatch/dispatch"
)

func init() {
	suites[30] = []row{{
		work:   "A map of 10 keys to a struct",
		peer:   "mapstructure.Decode and a call",
		target: target{atMost: 1.5},
		setup:  convertMapToStruct,
	}}
}

type convertOrder struct {
	ID       int     `mapstructure:"id"`
	Customer string  `mapstructure:"customer"`
	Email    string  `mapstructure:"email"`
	Quantity int32   `mapstructure:"quantity"`
	Price    float64 `mapstructure:"price"`
	Paid     bool    `mapstructure:"paid"`
	Currency string  // these four are matched whatever their case
	Weight   float32
	Attempts uint8
	Comment  string
}

// convertMapToStruct gives both sides a map as encoding/json makes it, with
// every number a float64.
func convertMapToStruct() (ours, theirs contestant, cleanup func()) {
	entries := map[string]any{
		"id": 1042.0, "customer": "Ada", "email": "ada@example.com", "quantity": 3.0, "price": 19.99,
		"paid": true, "currency": "EUR", "weight": 1.5, "attempts": 1.0, "comment": "Leave at the door",
	}
	want := convertOrder{1042, "Ada", "ada@example.com", 3, 19.99, true, "EUR", 1.5, 1, "Leave at the door"}
	done := 0
	handler := func(o convertOrder) {
		if o == want {
			done++
		}
	}
	d := dispatch.New()
	must(d.On("order", handler))

	ours = func(n int) int {
		done = 0
		for range n {
			check(d.Emit("order", entries))
		}
		return done
	}
	theirs = func(n int) int {
		done = 0
		for range n {
			var o convertOrder
			check(mapstructure.Decode(entries, &o))
			handler(o)
		}
		return done
	}
	return ours, theirs, nil
}
