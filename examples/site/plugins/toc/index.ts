// Puts a table of contents before the first section of each page that has several.
// "toc: false" in a page's front matter leaves it out.

import { list } from "./list";

host.on("page.html", (page) => {
  const sections = page.headings.filter((h) => h.level === 2 || h.level === 3);
  if (sections.length < 3 || page.meta.toc === false) {
    return page;
  }
  const at = Math.max(0, page.html.search(/<h[23] id=/));
  page.html = page.html.slice(0, at) + `<nav class="toc" aria-label="Sections">${list(sections)}</nav>\n` + page.html.slice(at);
  return page;
});
