interface Section {
  level: number;
  text: string;
  id: string;
}

// A heading is text, even if it looks like HTML.
const escaped = (text: string) => host.call("html.escape", text);

export function list(sections: Section[]): string {
  const items = sections.map((s) => `<li class="level-${s.level}"><a href="#${escaped(s.id)}">${escaped(s.text)}</a></li>`);
  return `<ul>${items.join("")}</ul>`;
}
