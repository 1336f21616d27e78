package script

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Print writes a line to the script's output, in one Write.
func (h *Host) Print(line string) error {
	c := h.gate.stepOut()
	defer c.stepIn()
	select {
	case h.printing <- struct{}{}: // a guest may print while c is out
		defer func() { <-h.printing }()
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
	if _, err := h.output.Write(append(appendInert(nil, line), '\n')); err != nil {
		return fmt.Errorf("writing the script's output: %w", err)
	}
	return nil
}

// appendInert appends text with escapes for what a terminal would act on.
func appendInert(out []byte, text string) []byte {
	for i, r := range text {
		switch {
		case r == utf8.RuneError && !strings.HasPrefix(text[i:], string(r)):
			out = fmt.Appendf(out, `\x%02x`, text[i])
		case unicode.IsControl(r) && r != '\n' && r != '\t':
			out = fmt.Appendf(out, `\x%02x`, r)
		default:
			out = utf8.AppendRune(out, r)
		}
	}
	return out
}
