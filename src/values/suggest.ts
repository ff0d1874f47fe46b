// Finds the word that was probably meant.

/** No key or value is longer, and the comparison takes time in the product of the lengths. */
const LONGEST_WORD = 40;

/** The nearest of `candidates`, if it is near enough to be a slip or a part of it. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = simplify(word);
  if (typed === '' || typed.length > LONGEST_WORD) return undefined;
  let best: string | undefined;
  let bestDistance = Math.floor(typed.length / 3) + 1;
  for (const candidate of candidates) {
    const distance = editDistance(typed, simplify(candidate));
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best ?? candidates.find((candidate) => sharesStart(typed, simplify(candidate)));
}

/** So that `bundleMs` and `bundle-ms` are `bundle_ms`. */
function simplify(word: string): string {
  return word.toLowerCase().replace(/[-_ ]/g, '');
}

/** "bundle" for "bundle_ms", "reliable" for "r". */
function sharesStart(typed: string, candidate: string): boolean {
  return typed.startsWith(candidate) || (typed.length >= 3 && candidate.startsWith(typed));
}

/** The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(replaced, rows[i - 1][j] + 1, row[j - 1] + 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}
