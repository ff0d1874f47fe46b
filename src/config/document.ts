// Turns YAML into plain data whose scalars are all text, and remembers the line of each key.
import {
  type Alias,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { type Path, type Problem, quote } from '../values/problem.ts';
import { explainSyntax } from './syntax.ts';

export type Section = { [key: string]: Value };

/** A key with nothing after it has the value null. */
export type Value = string | null | Value[] | Section;

/** Counted with aliases expanded, since a few lines of them can stand for billions of values. */
const MAX_VALUES = 100_000;

/** No setting lies deeper than 4; an alias inside its own anchor lies infinitely deep. */
const MAX_DEPTH = 16;

class Unreadable extends Error {}

export class SourceDocument {
  /** Undefined if the text is not YAML; `problems` then says why. */
  readonly data: Value | undefined;
  readonly problems: Problem[] = [];

  private readonly lineCounter = new LineCounter();
  private readonly lines = new Map<string, number>();
  private readonly anchors = new Map<string, Node>();
  private valueCount = 0;

  constructor(text: string) {
    const { contents, errors } = parseDocument(withoutEmptyLastDocument(text), {
      schema: 'failsafe',
      lineCounter: this.lineCounter,
      prettyErrors: false,
      // The library's check takes quadratic time, and does not say where the first one is.
      uniqueKeys: false,
    });
    if (errors.length > 0) {
      this.problems = explainSyntax(text, errors, this.lineCounter);
      return;
    }
    try {
      this.data = this.read(contents, [], 0);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
  }

  has(path: Path): boolean {
    return this.lines.has(JSON.stringify(path));
  }

  /** The line of the key, or else of the nearest section around it. */
  lineOf(path: Path): number | undefined {
    if (path.length === 0) return undefined;
    return this.lines.get(JSON.stringify(path)) ?? this.lineOf(path.slice(0, -1));
  }

  private read(node: unknown, path: Path, depth: number): Value {
    if (!isNode(node)) return null;
    this.valueCount += weightOf(node);
    if (this.valueCount > MAX_VALUES) {
      this.giveUp(node, `there are more than ${MAX_VALUES} values, counting those of aliases`);
    }
    if (depth > MAX_DEPTH) this.giveUp(node, `this is nested more than ${MAX_DEPTH} deep`);
    if (isAlias(node)) return this.read(this.targetOf(node), path, depth + 1);
    if (node.anchor) this.anchors.set(node.anchor, node);
    if (isMap(node)) return this.readSection(node, path, depth);
    if (!isSeq(node)) return readScalar(node);
    return node.items.map((item, index) => {
      this.remember([...path, index], item);
      return this.read(item, [...path, index], depth + 1);
    });
  }

  private readSection(node: YAMLMap, path: Path, depth: number): Section {
    const entries = new Map<string, Value>();
    const merged: Value[] = [];
    for (const pair of node.items) {
      const key = isScalar(pair.key) ? readScalar(pair.key) : null;
      if (key === null)
        this.giveUp(pair.key ?? node, 'a key must be a word; is a template not filled in?');
      const keyPath = [...path, key];
      if (key === '<<') {
        merged.push(this.read(pair.value, path, depth + 1));
      } else if (entries.has(key)) {
        const message = `is already set on line ${this.lineOf(keyPath)}; keep one`;
        this.problems.push({ path: keyPath, message, line: this.lineAt(pair.key) });
      } else {
        this.remember(keyPath, pair.key);
        entries.set(key, this.read(pair.value, keyPath, depth + 1));
      }
    }
    // YAML's merge key: a section's own keys come first, then those of the earlier sources.
    const inherited = merged
      .flat()
      .reverse()
      .flatMap((source) => {
        return isSection(source)
          ? Object.entries(source)
          : this.giveUp(node, '"<<" needs a section');
      });
    return Object.fromEntries([...inherited, ...entries]);
  }

  private targetOf(alias: Alias): Node {
    const message = `no anchor ${quote(`&${alias.source}`)} comes before this alias`;
    return this.anchors.get(alias.source) ?? this.giveUp(alias, message);
  }

  private remember(path: Path, node: unknown): void {
    const line = this.lineAt(node);
    if (line !== undefined) this.lines.set(JSON.stringify(path), line);
  }

  private lineAt(node: unknown): number | undefined {
    return isNode(node) && node.range ? this.lineCounter.linePos(node.range[0]).line : undefined;
  }

  private giveUp(node: unknown, message: string): never {
    this.problems.push({ path: [], message, line: this.lineAt(node) });
    throw new Unreadable();
  }
}

/** Text may be a list without brackets, and long text costs as much to check as several values. */
function weightOf(node: Node): number {
  const text = isScalar(node) ? String(node.value) : '';
  return text.split(/[\s,]+/).length + Math.floor(text.length / 100);
}

export function isSection(value: unknown): value is Section {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Some people close a file with the "---" that opens it. */
function withoutEmptyLastDocument(text: string): string {
  return text.trimEnd().replace(/\n---$/, '');
}

/** Quotation marks as a word processor sets them, which YAML takes for part of the text. */
const TYPOGRAPHIC_QUOTES = /^[“”„‘’‚«»](.*)[“”‘’«»]$/;

function readScalar({ value, type }: Scalar): string | null {
  const text = typeof value === 'string' ? value.trim() : '';
  if (type !== 'PLAIN') return text;
  return /^(?:|~|null|Null|NULL)$/.test(text) ? null : text.replace(TYPOGRAPHIC_QUOTES, '$1');
}
