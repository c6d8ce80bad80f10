// Package manual_test holds the README and the manual against the programs: what
// they show must load, parse and exist, and what the programs take must be in them.
package manual_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

func TestMain(m *testing.M) {
	if err := os.Chdir("../.."); err != nil {
		panic(err)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A snippet is a piece of a page.
type snippet struct {
	file string
	line int
	text string
}

func (s snippet) String() string { return fmt.Sprintf("%s:%d", s.file, s.line) }

// A page is a Markdown file, taken apart.
type page struct {
	file         string
	blocks       map[string][]snippet // fenced code, by its language
	spans, links []snippet
	anchors      []string
}

func allPages(t *testing.T) (pages []page) {
	for _, pattern := range []string{"README.md", "docs/*.md", "test/*/README.md"} {
		files, err := filepath.Glob(pattern)
		if must(t, err); len(files) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		for _, file := range files {
			pages = append(pages, readPage(t, file))
		}
	}
	return pages
}

func readPage(t *testing.T, file string) page {
	source, err := os.ReadFile(file)
	must(t, err)
	p := page{file: file, blocks: map[string][]snippet{}}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	must(t, ast.Walk(document, func(n ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering {
			p.add(n, source)
		}
		return ast.WalkContinue, nil
	}))
	return p
}

func (p *page) add(node ast.Node, source []byte) {
	here := func(text string) snippet {
		return snippet{p.file, 1 + bytes.Count(source[:max(node.Pos(), 0)], []byte("\n")), text}
	}
	switch n := node.(type) {
	case *ast.FencedCodeBlock:
		language := string(n.Language(source))
		p.blocks[language] = append(p.blocks[language], here(string(n.Lines().Value(source))))
	case *ast.CodeSpan:
		p.spans = append(p.spans, here(strings.ReplaceAll(plain(n, source), "\n", " ")))
	case *ast.Link:
		p.links = append(p.links, here(string(n.Destination)))
	case *ast.Image:
		p.links = append(p.links, here(string(n.Destination)))
	case *ast.Heading:
		p.addAnchor(plain(n, source))
	}
}

func plain(n ast.Node, source []byte) (s string) {
	if leaf, ok := n.(*ast.Text); ok {
		return string(leaf.Value(source))
	}
	for child := n.FirstChild(); child != nil; child = child.NextSibling() {
		s += plain(child, source)
	}
	return s
}

var punctuation = regexp.MustCompile(`[^\pL\pN _-]`)

// addAnchor names a heading as GitHub does.
func (p *page) addAnchor(heading string) {
	first := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := first
	for n := 1; slices.Contains(p.anchors, anchor); n++ {
		anchor = fmt.Sprint(first, "-", n)
	}
	p.anchors = append(p.anchors, anchor)
}

var wordOfCode = regexp.MustCompile(`[\w-]+`)

// codeWords returns the words that the page sets as code.
func (p page) codeWords() (words []string) {
	all := slices.Clone(p.spans)
	for _, blocks := range p.blocks {
		all = append(all, blocks...)
	}
	for _, s := range all {
		words = append(words, wordOfCode.FindAllString(s.text, -1)...)
	}
	return words
}

// enough fails a test that has found so little to check that its search must be broken.
func enough(t *testing.T, what string, found, least int) {
	t.Helper()
	if t.Logf("%d %s", found, what); found < least {
		t.Errorf("expected at least %d", least)
	}
}
