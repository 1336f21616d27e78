package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) {
	if os.Getenv("BE_THE_SITE_BUILDER") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// A project has the folders docs, plugins and public.
type project struct {
	t   *testing.T
	dir string
	options
}

func newProject(t *testing.T, files ...string) *project {
	p := &project{t: t, dir: filepath.Join(t.TempDir(), "mon site é")}
	p.options = options{source: p.path("docs"), out: p.path("public"), plugins: p.path("plugins")}
	require.NoError(t, os.MkdirAll(p.plugins, 0o777))
	p.write(files...)
	return p
}

func (p *project) withSamples() *project {
	require.NoError(p.t, os.CopyFS(p.plugins, os.DirFS("plugins")))
	return p
}

func (p *project) path(name string) string { return filepath.Join(p.dir, filepath.FromSlash(name)) }

// write takes a name, its text, a name, and so on.
func (p *project) write(files ...string) {
	for i := 0; i < len(files); i += 2 {
		require.NoError(p.t, os.MkdirAll(filepath.Dir(p.path(files[i])), 0o777))
		require.NoError(p.t, os.WriteFile(p.path(files[i]), []byte(files[i+1]), 0o666))
	}
}

func (p *project) read(name string) string {
	data, _ := os.ReadFile(p.path(name))
	return string(data)
}

func (p *project) run() (warnings string, err error) {
	log, err := os.Create(p.path("log"))
	require.NoError(p.t, err)
	defer log.Close()
	err = run(context.Background(), p.options, io.Discard, log)
	return p.read("log"), err
}

func (p *project) build() (warnings string) {
	p.t.Helper()
	warnings, err := p.run()
	require.NoError(p.t, err)
	return warnings
}

func TestEachSamplePluginDoesItsPart(t *testing.T) {
	p := newProject(t,
		"docs/_site.yaml", "title: Manual\nplugins:\n  readtime: {wordsPerMinute: 2}",
		"docs/a.md", "# A\n## One\n### Two\n## One",
		"docs/b.md", "---\ntoc: false\n---\n## 1\n## 2\n## 3\n[ok](a.md#one-1) [x](a.md#nine) [x](c.md) [x](../up.go) ![ok](i.png#x)",
		"docs/i.png", "image",
	).withSamples()
	assert.Equal(t, `site: warning: b.md links to #nine, which is no heading of a.md
site: warning: b.md links to c.md, which does not exist
site: warning: links such as ../up.go in b.md (1 in all) lead out of the folder; give its address as "source" in _site.yaml
`, p.build())
	assert.Contains(t, p.read("public/index.html"), "<ul>\n<li><a href=\"a.html\">A</a></li>\n<li><a href=\"b.html\">b</a></li>\n</ul>")
	assert.Contains(t, p.read("public/a.html"), `<title>A · Manual</title>`)
	assert.Contains(t, p.read("public/a.html"), `<li class="level-3"><a href="#two">Two</a></li><li class="level-2"><a href="#one-1">One</a></li>`)
	assert.Contains(t, p.read("public/a.html"), `<p class="notes">4 min read</p>`)
	assert.NotContains(t, p.read("public/b.html"), `<nav class="toc"`)
	assert.Equal(t, "image", p.read("public/i.png"))
}

func TestTextFromPagesStaysText(t *testing.T) {
	const shown = "&lt;script&gt;alert(1)&lt;/script&gt;"
	p := newProject(t,
		"docs/a.md", "# `<script>alert(1)</script>`\n## <script>alert(1)</script>\n## &lt;script>\n## \\<script>\n\n<script>alert(1)</script>\n\n<!-- private -->\n\n[x](javascript:alert(1))",
		"docs/b (1).md", "---\ntitle: \"[x](y) *z* <script>\"\n---\n[x](#%1B[2J)",
	).withSamples()
	assert.NotContains(t, p.build(), "\x1b")
	for _, file := range []string{"index.html", "a.html", "b (1).html"} {
		assert.Contains(t, p.read("public/"+file), shown)
		assert.NotRegexp(t, "<script|javascript:|private", p.read("public/"+file))
	}
	assert.Contains(t, p.read("public/a.html"), `<a href="#scriptalert1script-1">`+shown+`</a>`)
	assert.Contains(t, p.read("public/a.html"), `<p>`+shown+`</p>`)
	assert.Contains(t, p.read("public/index.html"), `<li><a href="b%20%281%29.html">[x](y) *z* &lt;script&gt;</a></li>`)
}

func TestHTMLInPagesIsPassedThroughOnRequest(t *testing.T) {
	p := newProject(t, "docs/a.md", "Press <kbd>Q</kbd>", "docs/_site.yaml", "html: true", "docs/_layout.html", "{{.Title}}: {{.Content}}")
	p.build()
	assert.Equal(t, "a: <p>Press <kbd>Q</kbd></p>\n", p.read("public/a.html"))
}

func TestLinksBetweenPagesAreRewritten(t *testing.T) {
	for written, want := range map[string]string{
		"b.md":                     "b.html",
		"./b.md?x=1#é":             "b.html?x=1#%C3%A9",
		"../README.md#top":         "../index.html#top",
		"/guide/b.md":              "b.html",
		"..":                       "../index.html",
		"deep/":                    "deep/index.html",
		"<../mon été.markdown>":    "../mon%20%C3%A9t%C3%A9.html",
		"../../main.go#L1":         "https://example.com/repo/main.go#L1",
		"https://example.com/b.md": "https://example.com/b.md",
		"absent.md":                "absent.md",
		"#b.md":                    "#b.md",
	} {
		p := newProject(t, "docs/guide/a.md", fmt.Sprintf("[link](%s) `[code](b.md)`", written), "docs/_site.yaml", "source: https://example.com/repo/docs",
			"docs/guide/b.md", "", "docs/README.md", "", "docs/guide/deep/index.md", "", "docs/mon été.markdown", "")
		p.build()
		assert.Contains(t, p.read("public/guide/a.html"), `<a href="`+want+`">link</a> <code>[code](b.md)</code>`)
	}
}

func TestAPageGivesOneResultHoweverItWasSaved(t *testing.T) {
	const clean = "---\ntitle: Café\n---\n# Été\n\ntext\n"
	utf16 := []byte{0xff, 0xfe}
	for _, r := range clean {
		utf16 = append(utf16, byte(r), byte(r>>8))
	}
	for _, saved := range []string{clean, "\ufeff" + clean, "\n\n" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), string(utf16)} {
		p := newProject(t, "docs/a.md", saved, "docs/_layout.html", "{{.Title}} {{.Content}}")
		p.build()
		assert.Equal(t, "Café <h1 id=\"été\">Été</h1>\n<p>text</p>\n", p.read("public/a.html"), "%q", saved)
	}
}

func TestFrontMatterPassesThroughThePluginsAsItWas(t *testing.T) {
	p := newProject(t, "docs/a.md", "---\ndate: 2031-03-01T00:30:00+09:00\ntags: []\nauthor:\nscores: {1: 2.0}\n---\n",
		"docs/_layout.html", `{{.Meta.date.Format "2 Jan 15:04"}} {{printf "%#v %#v" .Meta.tags .Meta.scores}} {{len .Meta}} {{.Notes}}`).withSamples()
	assert.Empty(t, p.build())
	assert.Equal(t, "1 Mar 00:30 []interface {}{} map[interface {}]interface {}{1:2} 4 [1 min read]", p.read("public/a.html"))
}

func TestWhatIsNoPageIsLeftOut(t *testing.T) {
	p := newProject(t, "a.md", "---\n\nA rule, and no front matter\n\n---", "b.md", "---\ndraft: true\n---\n", "_c.md", "", ".git/d.md", "", "plugins/e.md", "")
	p.source = p.dir
	p.build()
	p.build()
	files, err := listFiles(p.out)
	require.NoError(t, err)
	var names []string
	for _, f := range files {
		names = append(names, f.path)
	}
	assert.Equal(t, []string{"a.html", "index.html", "log"}, names)
	assert.Contains(t, p.read("public/a.html"), "A rule, and no front matter")
}

func TestPluginsMovePagesAndRenderCode(t *testing.T) {
	p := newProject(t, "docs/a.md", "[b](b.md)\n```shout\n<hi>\n```\n```go\nx\n```", "docs/b.md", "",
		"plugins/move.js", `host.on("site.pages", (pages) => { pages[1].file = "b/index.html" })`,
		"plugins/shout.lua", `host.on("code.html", function(language, code)
			if language == "shout" then return "<b>" .. host.call("html.escape", code:upper()) .. "</b>" end
		end)`)
	p.build()
	assert.Contains(t, p.read("public/a.html"), "<a href=\"b/index.html\">b</a></p>\n<b>&lt;HI&gt;\n</b><pre><code class=\"language-go\">x")
	assert.Contains(t, p.read("public/b/index.html"), `<a href="../a.html">a</a>`)
}

func TestAFailureIsNamed(t *testing.T) {
	for _, c := range []struct {
		file, text, says string
		buildsTheRest    bool
	}{
		{"docs/b.md", "ok\ncaf\xe9", "b.md: line 2 is not UTF-8", true},
		{"docs/b.md", "\n---\ntitle: ok\ntags: a: b\n---\n", "b.md: front matter: yaml: line 4", true},
		{"docs/b.md", strings.Repeat("x", maxText+1), "b.md: it is larger than 4 MiB", true},
		{"plugins/x.ts", "\nlet = ;", "x.ts:2", true},
		{"plugins/x.lua", `host.on("page.html", function() error("oops") end)`, "oops", true},
		{"plugins/x.lua", `host.on("page.htlm", print)`, `did you mean "page.html"?`, true},
		{"plugins/x.js", `host.on("site.pages", (pages) => { pages[0].file = "../a.html" })`, `a.md: a plugin set its file to "../a.html"`, false},
		{"docs/a.html", "", "a.md and a.html would both become a.html", false},
		{"docs/_site.yaml", "titel: x", "_site.yaml: yaml: unmarshal errors:\n  line 1: field titel", false},
		{"docs/_site.yaml", "source: docs", "is not an address", false},
		{"docs/_layout.html", "{{", "_layout.html:1", false},
	} {
		p := newProject(t, "docs/a.md", "# A", c.file, c.text)
		_, err := p.run()
		assert.ErrorContains(t, err, c.says)
		assert.Equal(t, c.buildsTheRest, p.read("public/a.html") != "", c.says)
	}
}

func TestUnusableFoldersAreRefused(t *testing.T) {
	p := newProject(t)
	_, err := p.run()
	assert.ErrorContains(t, err, "name your folder of Markdown files")

	p.write("docs/a.png", "")
	_, err = p.run()
	assert.ErrorContains(t, err, "there are no pages")

	for _, p.out = range []string{p.source, p.dir} {
		_, err = p.run()
		assert.ErrorContains(t, err, "choose another folder")
	}
}

func TestTheTypesAreWrittenWhereTheyAreNoPlugins(t *testing.T) {
	p := newProject(t, "docs/a.md", "")
	p.types = true
	p.build()
	for _, file := range []string{"plugins/host.d.ts", "plugins/_host.d.lua"} {
		assert.Contains(t, p.read(file), "Edits a page that has become HTML")
		assert.Contains(t, p.read(file), "html.escape")
		assert.Regexp(t, `(?m)^(declare const )?settings\b`, p.read(file))
	}
	p.types = false
	assert.Empty(t, p.build())
}

func command(t *testing.T, args ...string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "BE_THE_SITE_BUILDER=1"), t.Output()
	return cmd
}

func TestByDefaultItBuildsDocsIntoATemporaryFolder(t *testing.T) {
	p := newProject(t, "work/docs/a.md", "# A")
	cmd := command(t)
	cmd.Dir = p.path("work")
	if _, err := os.Stat("../../docs/folder.md"); err == nil { // this is no copy, so build the project's manual
		cmd.Dir = "../.."
	}
	out, err := cmd.Output()
	require.NoError(t, err)
	_, dir, ok := strings.Cut(strings.TrimSpace(string(out)), " pages in ")
	require.True(t, ok, "%s", out)
	defer os.RemoveAll(dir)
	home, err := os.ReadFile(filepath.Join(dir, "index.html"))
	require.NoError(t, err)
	assert.Contains(t, string(home), "min read")
}

func TestWatchBuildsAgainUntilCtrlC(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a test cannot press Ctrl-C there")
	}
	p := newProject(t, "docs/a.md", "first", "docs/b.md", "").withSamples()
	cmd := command(t, "-watch", "-out", p.out, "-plugins", p.plugins, p.source)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	builds := bufio.NewScanner(stdout)
	await := func(text string) {
		for require.True(t, builds.Scan()); !strings.Contains(p.read("public/a.html"), text); {
			require.True(t, builds.Scan())
		}
	}
	await("first")
	assert.FileExists(t, p.path("public/b.html"))

	require.NoError(t, os.Remove(p.path("docs/b.md")))
	p.write("docs/a.md", "second")
	await("second")
	p.write("plugins/readtime.lua", strings.Replace(p.read("plugins/readtime.lua"), "min read", "minutes", 1))
	await("1 minutes")
	assert.NoFileExists(t, p.path("public/b.html"))

	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	assert.NoError(t, cmd.Wait())
}
