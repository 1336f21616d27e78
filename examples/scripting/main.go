// Scripting runs the same Go funcs from JavaScript and from Lua. None of them
// knows that it is called by a script.
//
//	go run ./examples/scripting [file.js | file.lua]...
//
// Without a file it runs the shop.js and shop.lua beside this source. A script
// must handle "discount".
package main

import (
	"context"
	"embed"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
	"github.com/dispatch/dispatch/luabridge"
)

//go:embed shop.js shop.lua
var samples embed.FS

// An Item is a line of an order.
type Item struct {
	Name string `json:"name"`
	Qty  uint8  `json:"qty"`
}

var cents = map[string]int{"tea": 350, "scone": 275}

func total(items []Item) (int, error) {
	sum := 0
	for _, item := range items {
		price, ok := cents[item.Name]
		if !ok {
			return 0, fmt.Errorf("we sell no %q", item.Name)
		}
		sum += price * int(item.Qty)
	}
	return sum, nil
}

func main() {
	log.SetFlags(0)
	if err := run(context.Background(), os.Stdout, os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, files []string) error {
	d := dispatch.New()
	for id, fn := range map[string]any{"shop.total": total, "text.cut": strings.Cut, "text.map": strings.Map} {
		if _, err := d.On(id, fn); err != nil {
			return err
		}
	}
	read := os.ReadFile
	if len(files) == 0 {
		read, files = samples.ReadFile, []string{"shop.js", "shop.lua"}
	}
	for _, file := range files {
		src, err := read(file)
		if err != nil {
			return err
		}
		if err := runScript(ctx, d, out, filepath.Base(file), src); err != nil {
			return err
		}
	}
	return nil
}

func runScript(ctx context.Context, d *dispatch.Dispatcher, out io.Writer, name string, src []byte) (err error) {
	send := []any{dispatch.Pattern("shop.*"), dispatch.Pattern("text.*")}
	var script io.Closer
	switch strings.ToLower(filepath.Ext(name)) {
	case ".js":
		fmt.Fprintln(out, "# JavaScript")
		script, err = jsbridge.Load(ctx, d, name, src,
			jsbridge.AllowSend(send...), jsbridge.AllowListen("discount"), jsbridge.WithOutput(out))
	case ".lua":
		fmt.Fprintln(out, "# Lua")
		script, err = luabridge.Load(ctx, d, name, src,
			luabridge.AllowSend(send...), luabridge.AllowListen("discount"), luabridge.WithOutput(out))
	default:
		err = fmt.Errorf("%q is neither a .js nor a .lua file", name)
	}
	if err != nil {
		return err
	}
	defer script.Close()

	// Go calls the script, which calls Go again.
	discount, err := dispatch.CallAs[int](ctx, d, "discount", []Item{{"tea", 4}})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(out, "discount:", discount)
	return err
}
