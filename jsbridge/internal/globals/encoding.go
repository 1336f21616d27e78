package globals

import (
	"encoding/base64"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/dop251/goja"
)

func base64Helpers(*goja.Runtime, Console) map[string]any {
	// Both take and give bytes as characters below 256, and give null for bad input.
	return map[string]any{
		"encode": func(text string) any {
			data := make([]byte, 0, len(text))
			for _, c := range text {
				if c > 0xff {
					return nil
				}
				data = append(data, byte(c))
			}
			return base64.StdEncoding.EncodeToString(data)
		},
		"decode": func(text string) any {
			text = asciiSpace.Replace(text)
			if len(text)%4 == 0 {
				text = strings.TrimSuffix(strings.TrimSuffix(text, "="), "=")
			}
			data, err := base64.RawStdEncoding.DecodeString(text)
			if err != nil {
				return nil
			}
			var decoded strings.Builder
			for _, b := range data {
				decoded.WriteRune(rune(b))
			}
			return decoded.String()
		},
	}
}

var asciiSpace = strings.NewReplacer(" ", "", "\t", "", "\n", "", "\f", "", "\r", "")

func textHelpers(vm *goja.Runtime, _ Console) map[string]any {
	return map[string]any{
		"encode": func(text string) goja.ArrayBuffer { return vm.NewArrayBuffer([]byte(text)) },
		// decode leaves an unfinished character at the end for later, if there is more.
		"decode": func(data []byte, encoding string, more bool) map[string]any {
			var text strings.Builder
			next, used, malformed := decoders[encoding], 0, false
			for used < len(data) {
				c, size := next(data[used:])
				if c == unfinished && more {
					break
				}
				if c < 0 {
					c, malformed = utf8.RuneError, true
				}
				text.WriteRune(c)
				used += size
			}
			return map[string]any{"text": text.String(), "used": used, "malformed": malformed}
		},
	}
}

// A decoder returns the first character of data, or one of these, and its size.
const (
	invalid rune = -1 - iota
	unfinished
)

var decoders = map[string]func(data []byte) (rune, int){
	"utf-8":        nextUTF8,
	"utf-16le":     func(data []byte) (rune, int) { return nextUTF16(data, binary.LittleEndian) },
	"utf-16be":     func(data []byte) (rune, int) { return nextUTF16(data, binary.BigEndian) },
	"windows-1252": nextWindows1252,
}

func nextUTF8(data []byte) (rune, int) {
	if !utf8.FullRune(data) {
		return unfinished, len(data)
	}
	c, size := utf8.DecodeRune(data)
	if c != utf8.RuneError || size > 1 {
		return c, size
	}
	// Unlike Go, the standard takes all the good start of a bad character for one error.
	for !utf8.FullRune(data[:size]) && !utf8.FullRune(data[:size+1]) {
		size++
	}
	return invalid, size
}

func nextUTF16(data []byte, order binary.ByteOrder) (rune, int) {
	if len(data) < 2 {
		return unfinished, len(data)
	}
	switch first := rune(order.Uint16(data)); {
	case !utf16.IsSurrogate(first):
		return first, 2
	case first >= 0xdc00: // the second half of a pair
	case len(data) < 4:
		return unfinished, len(data)
	default:
		if c := utf16.DecodeRune(first, rune(order.Uint16(data[2:]))); c != utf8.RuneError {
			return c, 4
		}
	}
	return invalid, 2
}

// These are the bytes from 0x80 on in which Windows-1252 differs from Latin-1.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

func nextWindows1252(data []byte) (rune, int) {
	if i := int(data[0]) - 0x80; 0 <= i && i < len(windows1252) {
		return windows1252[i], 1
	}
	return rune(data[0]), 1
}
