// Module hooks that run test code from its source, and the product as it was built.
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const SOURCE = new URL('../../../src/', import.meta.url).href;
const BUILT = new URL('../../../dist/', import.meta.url).href;

export async function resolve(specifier, context, next) {
  const { url } = await next(specifier, context);
  const built = () => url.replace(SOURCE, BUILT).replace(/\.ts$/, '.js');
  return next(url.startsWith(SOURCE) ? built() : specifier, context);
}

export function load(url, context, next) {
  if (!url.endsWith('.ts')) return next(url, context);
  const { outputText } = ts.transpileModule(readFileSync(new URL(url), 'utf8'), {
    compilerOptions: { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2023 },
  });
  return { format: 'module', source: outputText, shortCircuit: true };
}
