// Markup in which text stays text: whatever is put into a template is escaped, unless it is markup.

export class Html {
  /** Takes `markup` on trust. */
  constructor(readonly markup: string) {}
}

/** False and undefined give nothing, for parts that depend on a condition. */
export type Content = Html | string | false | undefined | readonly Content[];

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.reduce((whole, part, index) => whole + render(contents[index - 1]) + part));
}

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === 'string') {
    return content.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  }
  return content ? content.map(render).join('') : '';
}
