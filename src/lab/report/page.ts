// The parts of a report's page. It is one file, with no script, that asks nothing of the network.
import { type Content, Html, markup } from './html.ts';
import { STYLE } from './style.ts';

export type Rows = readonly (readonly string[])[];

export interface Page {
  readonly command: string;
  readonly title: string;
  /** The result in a sentence or two. */
  readonly lead: string;
  readonly tiles: readonly (readonly [figure: string, meaning: string])[];
  readonly sections: Content;
}

export function renderPage({ command, title, lead, tiles, sections }: Page): string {
  const tile = ([figure, meaning]: readonly string[]): Html =>
    markup`<div class="tile"><b>${figure}</b><span>${meaning}</span></div>`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>rohcd ${command}: ${title}</title>
<style>${new Html(STYLE)}</style>
</head>
<body>
<main>
<p class="command">rohcd ${command}</p>
<h1>${title}</h1>
<p class="lead">${lead}</p>
<div class="tiles">${tiles.map(tile)}</div>
${sections}</main>
</body>
</html>
`.markup;
}

export function section(heading: string, ...contents: Content[]): Html {
  return markup`<section><h2>${heading}</h2>${contents}</section>\n`;
}

export function paragraph(text: string): Html {
  return markup`<p>${text}</p>`;
}

export function listing(text: string): Html {
  return markup`<pre>${text}</pre>`;
}

/** Each row is a name and its value. */
export function facts(rows: Rows): Html {
  return markup`<dl>${rows.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

/** In a narrow window a row's figures go under its name, on two lines if there are more than this. */
const FIGURES_ON_A_LINE = 5;

/** The first row is the heading. A row is a name, and then figures. */
export function table([heading, ...rows]: Rows): Html {
  const line = (tag: 'th' | 'td', cells: readonly string[]): Html => {
    const cell = (_: string, column: number): Html =>
      markup`<${tag}${column === 0 && markup` class="text"`}>${cells[column]}</${tag}>`;
    return markup`<tr>${heading.map(cell)}</tr>\n`;
  };
  const body = rows.map((row) => line('td', row));
  const figures = heading.length - 1;
  const columns = String(figures > FIGURES_ON_A_LINE ? Math.ceil(figures / 2) : figures);
  return markup`<div class="table"><table style="--columns: ${columns}">${line('th', heading)}${body}</table></div>`;
}

export function legend(entries: readonly (readonly [name: string, colour: string])[]): Html {
  const entry = ([name, colour]: readonly string[]): Html =>
    markup`<li><i style="background: ${colour}"></i>${name}</li>`;
  return markup`<ul class="legend">${entries.map(entry)}</ul>`;
}
