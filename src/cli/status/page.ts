// Headings and labelled lines, in colour and wrapped on a terminal, and plain elsewhere.

/** The parameters of ECMA-48's SGR. */
const STYLES = { bold: 1, red: 31, green: 32, yellow: 33 };

export type Style = keyof typeof STYLES;

const LABEL_WIDTH = 12;
const NARROWEST = 40;

export class Page {
  constructor(
    private readonly columns = Infinity,
    private readonly hasColour = false,
  ) {}

  paint(text: string, style: Style): string {
    return this.hasColour ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }

  /** No lines at all if there is no text. */
  field(label: string, text: string | undefined, style?: Style): string[] {
    if (!text) return [];
    const head = `  ${label}`.padEnd(LABEL_WIDTH);
    const lines = text.split('\n').flatMap((line) => wrap(line, this.columns - LABEL_WIDTH));
    const first = style ? this.paint(head, style) : head;
    return lines.map((line, index) => (index === 0 ? first : ' '.repeat(LABEL_WIDTH)) + line);
  }
}

export function pageFor(stream: NodeJS.WriteStream): Page {
  if (!stream.isTTY) return new Page();
  // Clearing the rest of a line that is full would take its last character.
  return new Page(Math.max(NARROWEST, (stream.columns || Infinity) - 1), stream.hasColors());
}

/** What stands in quotation marks is often a command to copy, and stays on one line if it can. */
function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  const phrases = text.match(/(?:"[^"]*"|\S)+/g) ?? [];
  for (const word of phrases.flatMap((phrase) =>
    phrase.length > width ? phrase.split(' ') : phrase,
  )) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + word.length < width) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}
