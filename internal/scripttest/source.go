package scripttest

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"

	"github.com/dispatch/dispatch"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

var sourceCases = []testCase{{
	name: "source loads as editors save it",
	js:   "\nhost.on('text', () => `é😀\n`)\nhost.on('fail', () => { throw 1 })\n",
	lua:  "\nhost.on('text', function() return [[é😀\n]] end)\nhost.on('fail', function() error(1) end)\n",
	check: func(f *fixture) {
		const bom, shebang = "\ufeff", "#!/usr/bin/env run"
		crlf := strings.ReplaceAll(f.src, "\n", "\r\n")
		for name, src := range map[string]string{
			"clean":          f.src,
			"BOM":            bom + f.src,
			"CRLF":           crlf,
			"CR":             shebang + strings.ReplaceAll(f.src, "\n", "\r"),
			"shebang":        shebang + f.src,
			"UTF-16LE":       inUTF16(binary.LittleEndian, bom+f.src),
			"UTF-16BE":       inUTF16(binary.BigEndian, bom+f.src),
			"unmarked":       inUTF16(binary.LittleEndian, f.src),
			"all of it":      inUTF16(binary.LittleEndian, bom+shebang+crlf),
			"BOM and others": bom + shebang + crlf,
		} {
			_, err := f.tryLoad(src)
			f.NoError(err, name)
			f.Equal([]any{"é😀\n"}, f.call("text"), name)
			f.ErrorContains(f.fails("fail"), f.at("4")+"1", name)
		}
	},
}, {
	name: "empty source loads",
	check: func(f *fixture) {
		for _, src := range []string{"", "\ufeff", "\n\n", "#!run"} {
			_, err := f.tryLoad(src)
			f.NoError(err, "%q", src)
		}
	},
}, {
	name: "another encoding is refused by name",
	check: func(f *fixture) {
		for src, text := range map[string]string{
			"x = '\ufffd'\nx = 'caf\xe9'":    f.at("2") + "the source is neither UTF-8 nor UTF-16",
			"\xff\xfe\n\x00x":                f.at("2") + "the text is not valid UTF-16",
			"\xff\xfe\x00\x00x\x00\x00\x00":  "UTF-32",
			"\x00\x00\xfe\xff\x00\x00\x00\n": "UTF-32",
		} {
			_, err := f.tryLoad(src)
			f.refused(err, dispatch.ErrValue, text)
		}
	},
}, {
	name: "source over 16 MiB is refused",
	check: func(f *fixture) {
		src := "#!" + strings.Repeat("x", 16<<20-2)
		_, err := f.tryLoad(src)
		f.NoError(err)
		_, err = f.tryLoad(src + "x")
		f.refused(err, dispatch.ErrLimit, "16 MiB")
	},
}, {
	name: "source too deep for the compiler is refused",
	check: func(f *fixture) {
		_, err := f.tryLoad("a = 1; b = a" + strings.Repeat("+a", 200))
		f.NoError(err)
		_, err = f.tryLoad("a = 1; b = a" + strings.Repeat("+a", 20_000))
		f.refused(err, dispatch.ErrLimit, "nested")
		_, err = f.tryLoad("a = " + strings.Repeat(f.pick("[", "{"), 20_000) + strings.Repeat(f.pick("]", "}"), 20_000))
		f.ErrorIs(err, dispatch.ErrLimit)
	},
}}
