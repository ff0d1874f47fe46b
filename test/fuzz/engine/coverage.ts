// Which code has run, from V8's precise block coverage. Only code loaded after it starts is seen.
import { readFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { setFlagsFromString } from 'node:v8';

const BUILT = new URL('../../../dist/', import.meta.url).href;

export class Coverage {
  #session = new Session();
  /** For each built file, a 1 for each character that has run. */
  #files = new Map();

  constructor() {
    // V8 does not count the calls of a function that it has inlined.
    setFlagsFromString('--no-turbo-inlining');
    this.#session.connect();
    this.#post('Profiler.enable');
    this.#post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  }

  /** What has run since the last call. It takes milliseconds, so ask once for many inputs. */
  take() {
    const { result } = this.#post('Profiler.takePreciseCoverage');
    return result.filter(({ url }) => url.startsWith(BUILT));
  }

  hasNews(taken) {
    return taken.some((script) => {
      const { seen } = this.#fileOf(script);
      return stretchesRun(script).some(([start, end]) => seen.subarray(start, end).includes(0));
    });
  }

  add(taken) {
    for (const script of taken) {
      const { seen } = this.#fileOf(script);
      for (const [start, end] of stretchesRun(script)) seen.fill(1, start, end);
    }
  }

  /** Each line of code in the files whose paths match `scope`, and whether all of it has run. */
  *lines(scope) {
    for (const [url, { text, seen }] of this.#files) {
      const path = url.slice(BUILT.length);
      if (!scope.test(path)) continue;
      let start = 0;
      for (const [index, line] of text.split('\n').entries()) {
        const words = /^\s*(\/[/*]|\*)/.test(line) ? [] : [...line.matchAll(/\w+/g)];
        const hasRun = words.every((word) => seen[start + word.index] === 1);
        if (words.length > 0) yield { place: `dist/${path}:${index + 1}`, line, hasRun };
        start += line.length + 1;
      }
    }
  }

  #fileOf({ url }) {
    if (!this.#files.has(url)) {
      const text = readFileSync(new URL(url), 'utf8');
      this.#files.set(url, { text, seen: new Uint8Array(text.length) });
    }
    return this.#files.get(url);
  }

  /** A session with its own thread answers before `post` returns. */
  #post(method, parameters) {
    let answer;
    this.#session.post(method, parameters, (error, result) => (answer = { error, result }));
    if (answer.error) throw answer.error;
    return answer.result;
  }
}

/** V8 gives nested ranges, the outer first; the innermost has the count of a character. */
function stretchesRun({ functions }) {
  const ranges = functions.flatMap(({ ranges }) => ranges);
  ranges.sort((a, b) => a.startOffset - b.startOffset || b.endOffset - a.endOffset);
  const stretches = [];
  const open = [{ endOffset: Infinity, count: 0 }];
  let at = 0;
  const advanceTo = (offset) => {
    if (offset > at && open.at(-1).count > 0) stretches.push([at, offset]);
    at = Math.max(at, offset);
  };
  for (const range of [...ranges, { startOffset: Number.MAX_SAFE_INTEGER }]) {
    while (open.at(-1).endOffset <= range.startOffset) {
      advanceTo(open.at(-1).endOffset);
      open.pop();
    }
    advanceTo(range.startOffset);
    open.push(range);
  }
  return stretches;
}
