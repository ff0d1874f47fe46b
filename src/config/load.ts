// From a file to the effective settings, or to a list of all that is wrong with it.
import { dirname } from 'node:path';
import type { z } from 'zod';
import { UsageError } from '../errors.ts';
import { isSection, type Section, SourceDocument, type Value } from './document.ts';
import { completeSettings } from './effective.ts';
import { formatPath, type Path, type Problem } from '../values/problem.ts';
import { checkRules } from './rules.ts';
import { type Config, configSchema, type Settings } from './schema.ts';
import { readText } from './text.ts';
import { explainUnknownKey } from './unknown-keys.ts';

const MAX_FILE_BYTES = 512 * 1024;
const MAX_PROBLEMS_SHOWN = 30;

export interface LoadedConfig {
  readonly config: Config;
  readonly file: string;
  /** "/etc/rohcd/rohc0.yaml:6: link.interface", to begin a message about that setting. */
  readonly locate: (...path: Path) => string;
}

/** Throws a `UsageError` that has a line for each problem. Reads no other file. */
export function loadConfig(file: string): LoadedConfig {
  return parseConfig(readText(file, MAX_FILE_BYTES), file);
}

/** `file` is named in messages, and relative paths start from its folder. */
export function parseConfig(text: string, file: string): LoadedConfig {
  const document = new SourceDocument(text);
  const locate = (path: Path, line = document.lineOf(path)): string =>
    [line ? `${file}:${line}` : file, formatPath(path)].filter(Boolean).join(': ');

  const problems = [...document.problems];
  const config = validate(document, dirname(file), problems);
  if (config && problems.length === 0) return { config, file, locate: (...path) => locate(path) };

  const lines = problems
    .map((problem) => ({ ...problem, line: problem.line ?? document.lineOf(problem.path) }))
    .sort((a, b) => (a.line ?? Number.MAX_VALUE) - (b.line ?? Number.MAX_VALUE))
    .map(({ path, line, message }) => `${locate(path, line)}: ${message}`);
  throw new UsageError(listProblems([...new Set(lines)]));
}

function listProblems(lines: string[]): string {
  if (lines.length === 1) return lines[0];
  const shown = lines.slice(0, MAX_PROBLEMS_SHOWN);
  const which = shown.length < lines.length ? `, of which the first ${shown.length}` : '';
  return [`the configuration has ${lines.length} problems${which}:`, ...shown].join('\n');
}

/** Adds to `problems`. The settings that it returns leave out whatever was refused. */
function validate(
  document: SourceDocument,
  folder: string,
  problems: Problem[],
): Config | undefined {
  const { data } = document;
  if (data === undefined) return undefined;
  if (!isSection(data)) {
    const what = data === null ? 'is empty' : 'is not a configuration';
    problems.push({
      path: [],
      message: `${what}; it needs at least "link:" and "peers:" sections`,
    });
    return undefined;
  }
  const refused: Path[] = [];
  const settings = readSettings(data, problems, refused);
  if (!settings) return undefined;
  const config = completeSettings(settings, folder);
  for (const problem of checkRules(config, (path) => document.has(path), refused)) {
    problems.push(problem);
  }
  return config;
}

/** Bad values are dropped and the rest is read again, so that the rules can judge that too. */
function readSettings(data: Section, problems: Problem[], refused: Path[]): Settings | undefined {
  const result = configSchema.safeParse(data);
  if (result.success) return result.data;
  for (const { path, message, meant } of result.error.issues.flatMap(explainIssue)) {
    problems.push({ path, message });
    refused.push(dropSetting(data, path), ...meant);
  }
  return problems.length > MAX_PROBLEMS_SHOWN ? undefined : configSchema.safeParse(data).data;
}

function explainIssue(issue: z.core.$ZodIssue): (Problem & { meant: Path[] })[] {
  const path = issue.path as Path;
  if (issue.code !== 'unrecognized_keys') return [{ path, message: issue.message, meant: [] }];
  return issue.keys.map((key) => ({ path: [...path, key], ...explainUnknownKey(path, key) }));
}

/** Deletes the last key of `path` and returns its path. A list goes whole, so no position shifts. */
function dropSetting(data: Section, path: Path): Path {
  const keyAt = path.findLastIndex((step) => typeof step === 'string');
  const parent = path.slice(0, keyAt).reduce(childOf, data);
  if (isSection(parent)) delete parent[path[keyAt]];
  return path.slice(0, keyAt + 1);
}

function childOf(value: Value | undefined, step: string | number): Value | undefined {
  if (typeof step === 'string') return isSection(value) ? value[step] : undefined;
  // A lone entry may stand for a list of one.
  return Array.isArray(value) ? value[step] : value;
}
