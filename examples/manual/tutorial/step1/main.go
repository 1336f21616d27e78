package main

import (
	"fmt"
	"log"

	"github.com/dispatch/dispatch"
)

type Note struct {
	Text  string `json:"text"`
	Stars int    `json:"stars"`
}

func main() {
	d := dispatch.New()
	if _, err := d.On("note.saved", show); err != nil {
		log.Fatal(err)
	}

	d.Emit("note.saved", Note{Text: "buy tea"})
	d.Emit("note.saved", map[string]any{"text": "call Ada", "stars": 2.0})
	fmt.Println(d.Emit("note.saved", map[string]any{"text": "rest", "stars": 2.5}))
}

func show(n Note) { fmt.Printf("saved %q with %d stars\n", n.Text, n.Stars) }
