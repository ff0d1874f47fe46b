// Draws with Observable Plot, on a document that needs no browser.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { Html, markup } from './html.ts';

/** The two things that are used of the DOM, whose types this project does not load. */
interface Window {
  readonly document: object;
}
interface Element {
  readonly outerHTML: string;
  querySelector(selector: string): { remove(): void };
}

const { document } = parseHTML('<!doctype html><html><body></body></html>') as Window;

const WIDE = 870;
const NARROW = 340;

/** `description` is for screen readers. The SVG has no style sheet; that is the page's job. */
export function drawChart(description: string, options: Plot.PlotOptions): Html {
  const style = { fontSize: '12px' };
  const svg = Plot.plot({ document, style, ariaLabel: description, ...options }) as Element;
  svg.querySelector('style').remove();
  return new Html(svg.outerHTML);
}

/** Drawn for a wide window and for a narrow one, since text that is scaled down cannot be read. */
export function responsiveChart(
  description: string,
  optionsFor: (narrow: boolean) => Plot.PlotOptions,
): Html {
  const wide = drawChart(description, { width: WIDE, ...optionsFor(false) });
  const narrow = drawChart(description, { width: NARROW, ...optionsFor(true) });
  return markup`<div class="wide">${wide}</div><div class="narrow">${narrow}</div>`;
}
