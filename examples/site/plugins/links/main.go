// Links is a plugin in a process of its own. It warns of links that lead nowhere.
//
// It reads and writes JSON-RPC, one message to a line, with nothing but the
// standard library, as a plugin in any other language can.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"
)

type file struct {
	File, Path     string
	IsPage         bool
	Anchors, Links []string
}

func main() {
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var request struct {
			ID     json.RawMessage
			Method string
			Params json.RawMessage
		}
		if err := in.Decode(&request); err == io.EOF {
			return // the host has shut us down
		} else if err != nil {
			log.Fatal(err)
		}
		if request.ID == nil {
			continue // a notification wants no answer
		}
		response := map[string]any{"jsonrpc": "2.0", "id": request.ID}
		if result, err := answer(request.Method, request.Params); err != nil {
			response["error"] = map[string]any{"code": -32000, "message": err.Error()}
		} else {
			response["result"] = result
		}
		if err := out.Encode(response); err != nil {
			log.Fatal(err)
		}
	}
}

func answer(method string, params json.RawMessage) (any, error) {
	if method == "rpc.handshake" {
		return map[string]any{"ids": []string{"site.check"}, "protocol": 2}, nil
	}
	var warnings []string
	var files []file
	if err := json.Unmarshal(params, &[]any{&warnings, &files}); err != nil {
		return nil, err
	}
	return append(warnings, check(files)...), nil
}

func check(files []file) (warnings []string) {
	byName := make(map[string]file)
	for _, f := range files {
		byName[f.File] = f
	}
	var outside []string
	for _, from := range files {
		for _, link := range from.Links {
			u, err := url.Parse(link)
			if err != nil || u.Scheme != "" || u.Host != "" {
				continue
			}
			name := from.File
			if u.Path != "" {
				name = path.Join(path.Dir(from.File), u.Path)
			}
			switch to, exists := byName[name]; {
			case name == ".." || strings.HasPrefix(name, "../"):
				outside = append(outside, fmt.Sprintf("%s in %s", link, from.Path))
			case !exists:
				warnings = append(warnings, fmt.Sprintf("%s links to %s, which does not exist", from.Path, link))
			case u.Fragment != "" && to.IsPage && !slices.Contains(to.Anchors, u.Fragment):
				warnings = append(warnings, fmt.Sprintf("%s links to #%s, which is no heading of %s", from.Path, u.Fragment, to.Path))
			}
		}
	}
	if len(outside) > 0 {
		warnings = append(warnings, fmt.Sprintf("links such as %s (%d in all) lead out of the folder; give its address as \"source\" in _site.yaml", outside[0], len(outside)))
	}
	return warnings
}
