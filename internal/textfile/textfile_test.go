package textfile

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func inUTF16(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for _, text := range []string{"", "a", "\r\n", "a é € 😀 \ufffd \ufeff\r\nb", strings.Repeat("x😀", 3000)} {
		for name, data := range map[string][]byte{
			"UTF-8":             []byte(text),
			"UTF-8 with a mark": []byte("\ufeff" + text),
			"LE":                inUTF16(binary.LittleEndian, text),
			"LE with a mark":    inUTF16(binary.LittleEndian, "\ufeff"+text),
			"BE":                inUTF16(binary.BigEndian, text),
			"BE with a mark":    inUTF16(binary.BigEndian, "\ufeff"+text),
		} {
			for _, src := range []io.Reader{
				bytes.NewReader(data),
				iotest.OneByteReader(bytes.NewReader(data)),
				iotest.DataErrReader(bytes.NewReader(data)),
			} {
				assert.NoError(t, iotest.TestReader(NewReader(src), []byte(text)), name)
			}
		}
	}
}

func TestOtherBytesPassUnchanged(t *testing.T) {
	for _, data := range []string{"\xef", "\xef\xbb", "\xef\xbb\x80", "caf\xe9", "\x00", "\x00\x00a"} {
		got, err := io.ReadAll(NewReader(strings.NewReader(data)))
		require.NoError(t, err)
		assert.Equal(t, data, string(got))
	}
}

func TestBadTextIsAnErrorAfterTheGood(t *testing.T) {
	for name, c := range map[string]struct {
		data, good string
		err        error
	}{
		"half a unit":          {"\xff\xfea\x00b", "a", ErrBadUTF16},
		"cut in a pair":        {"\xff\xfea\x00\x3d\xd8", "a", ErrBadUTF16},
		"a lone first half":    {"\xff\xfea\x00\x3d\xd8b\x00", "a", ErrBadUTF16},
		"a lone second half":   {"\xfe\xff\x00a\xde\x00\x00b", "a", ErrBadUTF16},
		"UTF-32 little-endian": {"\xff\xfe\x00\x00a\x00\x00\x00", "", errUTF32},
		"UTF-32 big-endian":    {"\x00\x00\xfe\xff\x00\x00\x00a", "", errUTF32},
	} {
		got, err := io.ReadAll(NewReader(strings.NewReader(c.data)))
		assert.ErrorIs(t, err, c.err, name)
		assert.Equal(t, c.good, string(got), name)
	}
}

func TestAReadErrorThatComesOnlyOnceIsNotLost(t *testing.T) {
	for _, data := range []string{"a", "\xef\xbb", "abc", "\xff\xfe", "\xff\xfe\x3d\xd8"} {
		_, err := io.ReadAll(NewReader(iotest.TimeoutReader(strings.NewReader(data))))
		assert.ErrorIs(t, err, iotest.ErrTimeout, "%q", data)
	}
}

func TestReadDoesNotWaitToFillTheBuffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		defer w.Close()
		go w.Write(inUTF16(binary.LittleEndian, "\ufeffa line\n"))
		buf := make([]byte, 100)
		n, err := NewReader(r).Read(buf)
		require.NoError(t, err)
		assert.Contains(t, string(buf[:n]), "a line")
	})
}
