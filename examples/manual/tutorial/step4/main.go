package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/jsbridge/bundle"
	"github.com/dispatch/dispatch/plugins"
)

type Note struct {
	Text  string `json:"text"`
	Stars int    `json:"stars"`
}

func main() {
	ctx := context.Background()
	d := dispatch.New()
	check(dispatch.Define[func(Note) Note](d, "note.edit", dispatch.About{
		Doc:    "Runs for each note before it is saved.",
		Params: []string{"note"},
	}))
	_, err := d.On("note.edit", trim)
	check(err)

	_, err = d.On("text.count", strings.Count)
	check(err)

	types, err := jsbridge.Types(d, jsbridge.AllowListen("note.edit"), jsbridge.AllowSend("text.count"))
	check(err)
	check(os.WriteFile("plugins/host.d.ts", types, 0o644))

	folder, err := plugins.Open(ctx, d, "plugins",
		plugins.WithLoaders(bundle.Loader()),
		plugins.AllowListen("note.edit"),
		plugins.AllowSend("text.count"),
		plugins.WithWatch())
	check(err)
	defer folder.Shutdown(ctx)

	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		note, err := dispatch.Pipe(ctx, d, "note.edit", Note{Text: lines.Text()})
		if err != nil {
			log.Print(err)
		}
		fmt.Printf("saved %q with %d stars\n", note.Text, note.Stars)
	}
}

func trim(n Note) Note {
	n.Text = strings.TrimSpace(n.Text)
	return n
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
