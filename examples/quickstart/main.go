// Quickstart is a first look at dispatch by type, by id, and with conversions.
package main

import (
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
)

type App struct{ Name string }

type Signal int

const Resized Signal = iota

type Order struct {
	Customer string `json:"customer"`
	Items    []struct {
		SKU string `json:"sku"`
		Qty int8   `json:"qty"`
	} `json:"items"`
}

func createOrder(o Order) { fmt.Printf("order: %+v\n", o) }

func main() {
	var d dispatch.Dispatcher

	// By type: the tuple finds its handlers.
	added(d.Register(func(s string) { fmt.Println("a string:", s) }))
	added(d.Register(func(f float64) { fmt.Println("a float64:", f) }))
	added(d.Register(func(s string, f float64) { fmt.Println("both:", s, f) }))
	added(d.Register(func() { fmt.Println("the empty tuple") }))
	check(d.Post("pi"))
	check(d.Post(3.14))
	check(d.Post("pi", 3.14))
	check(d.Post())

	// By id: each handler that fits runs, and may take a prefix of the tuple.
	added(d.On(Resized, func(sender *App) { fmt.Println(sender.Name, "changed") }))
	added(d.On(Resized, func(sender *App, message string) { fmt.Println(sender.Name, "says", message) }))
	added(d.On(Resized, func(sender *App, width, height int) { fmt.Println(sender.Name, "is", width, "by", height) }))
	editor := &App{"editor"}
	check(d.Emit(Resized, editor, "maximized"))
	check(d.Emit(Resized, editor, 800, 600))

	// A map becomes a struct, but no value is changed on the way.
	added(d.On("order.create", createOrder))
	order := func(qty int) map[string]any {
		return map[string]any{"customer": "Ada", "items": []any{map[string]any{"sku": "tea", "qty": qty}}}
	}
	check(d.Emit("order.create", order(3)))
	fmt.Println(d.Emit("order.create", order(300)))
}

func added(_ *dispatch.Handle, err error) { check(err) }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
