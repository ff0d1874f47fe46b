import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of `src`, top to bottom. Each may import only from those after it. */
const LAYERS = ['cli', 'lab', 'daemon', 'config', 'capture', 'io', 'link', 'codec', 'packet'];

/** These do no I/O and read no clock, so that daemon, simulator and tests run the same code. */
const PURE = ['link', 'codec', 'packet'];

function layerRules(layer, index) {
  const patterns = LAYERS.slice(0, index).map((above) => ({
    regex: `^(\\.\\./)+${above}/`,
    message: `Imports point down: ${layer} may not use ${above}.`,
  }));
  const rules = { 'no-restricted-imports': ['error', { patterns }] };
  if (PURE.includes(layer)) {
    patterns.push({ regex: '^(?!\\.|node:(crypto|zlib)$)', message: `${layer} is pure.` });
    const impure = ['Date', 'performance', 'process', 'console', 'setTimeout', 'setInterval'];
    rules['no-restricted-globals'] = ['error', ...impure];
  }
  return { files: [`src/${layer}/**`], rules };
}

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
  LAYERS.map(layerRules),
);
