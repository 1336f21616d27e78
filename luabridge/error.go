package luabridge

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/luabridge/internal/repair"
)

// thrown is a Lua error that has been caught.
type thrown struct {
	value lua.LValue
	at    script.Place // where it was raised
}

// remember returns err as text for the script, by which the engine knows it again.
func (e *engine) remember(err error) lua.LString { return e.raised.add("", e.host.Message(err), err) }

// check raises err, unless it is nil.
func (e *engine) check(L *lua.LState, err error) {
	if err != nil {
		L.Error(e.raised.add(where(L, 1), e.host.Message(err), err), 0)
	}
}

// raise is Lua's error. That of gopher-lua takes level 2 for level 1.
func raise(L *lua.LState) int {
	value, level := L.Get(1), L.OptInt(2, 1)
	if text, ok := value.(lua.LString); ok && level > 0 {
		value = where(L, level) + text
	}
	L.Error(value, 0)
	return 0
}

// where returns "file:line: " for a level of L's stack, if that is Lua code.
func where(L *lua.LState, level int) lua.LString {
	if frame, ok := frameAt(L, level); ok && frame.CurrentLine > 0 {
		return lua.LString(fmt.Sprintf("%s:%d: ", frame.Source, frame.CurrentLine))
	}
	return ""
}

func frameAt(L *lua.LState, level int) (*lua.Debug, bool) {
	frame, ok := L.GetStack(level)
	if !ok {
		return nil, false
	}
	_, err := L.GetInfo("Sl", frame, lua.LNil)
	return frame, err == nil
}

// place returns the innermost place of L that is in one of the script's files.
func (e *engine) place(L *lua.LState) script.Place {
	const near = 8 // levels; tail calls count, so there may be millions
	for level := range near {
		if frame, ok := frameAt(L, level); ok && frame.CurrentLine > 0 && e.files[frame.Source] {
			return script.Place{File: frame.Source, Line: frame.CurrentLine}
		}
	}
	return script.Place{File: e.host.Name()}
}

// caught returns the Lua error for the panic p on thread.
func (e *engine) caught(thread *lua.LState, p any) *thrown {
	t := &thrown{at: e.place(thread)}
	if err, ok := p.(*lua.ApiError); ok {
		t.value = err.Object
	} else {
		t.value = lua.LString(fmt.Sprint(p))
	}
	// These are gopher-lua's words for a full stack of calls and of values.
	if text, _ := t.value.(lua.LString); text == "lua callstack overflow" || strings.HasSuffix(string(text), ": registry overflow") {
		t.value = where(thread, 0) + e.remember(script.ErrStackOverflow)
	}
	return t
}

func (e *engine) goError(t *thrown) error {
	failure := t.at.Fail(e.describe(t.value), nil)
	if at, message, ok := e.cutPlace(failure.Message); ok {
		failure = at.Fail(message, nil)
	}
	failure.Cause = e.causeOf(t.value, failure.Message)
	return failure
}

// causeOf returns the Go error behind an error value. A table may hold it as its
// message or its cause, and may add a code.
func (e *engine) causeOf(v lua.LValue, described string) error {
	if _, ok := v.(*lua.LTable); !ok {
		return e.raised.find(described)
	}
	var code any
	const maxCauses = 100 // they may form a cycle
	for range maxCauses {
		table, ok := v.(*lua.LTable)
		if !ok {
			break
		}
		if code == nil {
			code = codeOf(table)
		}
		if v = table.RawGetString("cause"); v == lua.LNil {
			v = table.RawGetString("message")
		}
	}
	text, _ := v.(lua.LString)
	return script.WithCode(e.raised.find(string(text)+"\n"+described), code)
}

func codeOf(table *lua.LTable) any {
	switch code := table.RawGetString("code").(type) {
	case lua.LNumber:
		return script.Number(float64(code))
	case lua.LString:
		return string(code)
	}
	return nil
}

var placePrefix = regexp.MustCompile(`^(.*?):(\d+): `)

// cutPlace takes "file:line: " off text, if file is one of the script's.
func (e *engine) cutPlace(text string) (at script.Place, rest string, ok bool) {
	match := placePrefix.FindStringSubmatch(text)
	if match == nil || !e.files[match[1]] {
		return at, text, false
	}
	line, err := strconv.Atoi(match[2])
	return script.Place{File: match[1], Line: line}, text[len(match[0]):], err == nil
}

// describe returns the text of an error value. A table speaks through its
// __tostring, or else shows its content.
func (e *engine) describe(v lua.LValue) string {
	if v.Type() == lua.LTNumber {
		return repair.ToString(e.main, v)
	}
	if v.Type() != lua.LTTable {
		return v.String()
	}
	if method := e.main.GetMetaField(v, "__tostring"); method != lua.LNil {
		if text, _ := e.protect(method, []lua.LValue{v}); len(text) > 0 {
			return text[0].String()
		}
	} else if plain, f := e.toGo(new(script.Walk), v); f == nil {
		if text, err := json.Marshal(plain); err == nil {
			return string(text)
		}
	}
	return "an error that cannot be printed"
}
