import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of `src`, top to bottom. Each may import only from those after it. */
const LAYERS = 'cli lab daemon config capture carrier values io link queue codec packet'.split(' ');

/** The same, within a folder. */
const SUBFOLDERS = {
  link: ['native', 'core'],
  'link/native': ['peers', 'session', 'channel', 'guard', 'seal', 'instance', 'wire'],
  daemon: ['metrics', 'control', 'attachment', 'kernel', 'status', 'setup', 'base'],
};

/** These do no I/O and read no clock, so that daemon, simulator and tests run the same code. */
const PURE = ['link', 'queue', 'codec', 'packet'];

const refuse = (folder, regex, what) => ({
  regex,
  message: `Imports point down: ${folder} may not use ${what}.`,
});

/** Those of a folder include those of the folders around it, since ESLint does not merge them. */
function patternsFor(folder) {
  const steps = folder.split('/');
  const name = steps.pop();
  const parent = steps.join('/');
  const siblings = parent ? SUBFOLDERS[parent] : LAYERS;
  const above = siblings.slice(0, siblings.indexOf(name));
  const patterns = above.map((other) => refuse(folder, `^(\\.\\./)+${other}/`, other));
  if (parent)
    return [...patternsFor(parent), ...patterns, refuse(folder, '^\\.\\./[^/]+$', parent)];
  if (!PURE.includes(name)) return patterns;
  return [...patterns, { regex: '^(?!\\.|node:(crypto|zlib)$)', message: `${name} is pure.` }];
}

function folderRules(folder) {
  const rules = { 'no-restricted-imports': ['error', { patterns: patternsFor(folder) }] };
  if (PURE.includes(folder)) {
    const impure = ['Date', 'performance', 'process', 'console', 'setTimeout', 'setInterval'];
    rules['no-restricted-globals'] = ['error', ...impure];
  }
  return { files: [`src/${folder}/**`], rules };
}

const subfolders = Object.entries(SUBFOLDERS).flatMap(([parent, names]) =>
  names.map((name) => `${parent}/${name}`),
);

export default defineConfig(
  { ignores: ['dist', '**/build'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // Enums name the values of wire fields, which are read as plain numbers.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
    },
  },
  [...LAYERS, ...subfolders].map(folderRules),
);
