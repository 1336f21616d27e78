package main

import (
	"io"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const transcript = `total: 975
cut: large café
map: IBM
caught: "shop.total": total: we sell no "soup"
caught: "shop.total": total: argument 0[0].qty: 300 overflows uint8
discount: 140
`

var placeOfTotal = regexp.MustCompile(`\w+\.total \(main\.go:\d+\)`)

func TestBothLanguagesPrintTheSame(t *testing.T) {
	for _, files := range [][]string{nil, {"shop.js", "shop.lua"}} {
		var out strings.Builder
		require.NoError(t, run(t.Context(), &out, files))
		assert.Equal(t, "# JavaScript\n"+transcript+"# Lua\n"+transcript, placeOfTotal.ReplaceAllString(out.String(), "total"))
	}
}

func TestUnusableFilesAreErrors(t *testing.T) {
	assert.ErrorIs(t, run(t.Context(), io.Discard, []string{"absent.js"}), os.ErrNotExist)
	assert.ErrorContains(t, run(t.Context(), io.Discard, []string{"main.go"}), "neither")
}
