import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { boundaries } from './scripts/eslint-boundaries.mjs';

const SERVICE = ['cluster', 'common', 'protocol', 'service', 'store'];

/** The libraries that each part's source may import. Tests, the command line and the examples may import any. */
const DEPENDENCIES = {
  'libs/common': [],
  'libs/embedded-postgres': [],
  'libs/flow-api': [],
  'libs/installation': [],
  'libs/protocol': [],
  'libs/tracing': [],
  'libs/cron': ['common'],
  'libs/flowlang': ['common'],
  'libs/resolver': ['common'],
  'libs/store': ['common', 'installation', 'protocol'],
  'libs/sdk-typescript': ['common', 'protocol', 'resolver', 'tracing'],
  'libs/service': ['common', 'installation', 'protocol', 'store'],
  'libs/cluster': ['protocol', 'service', 'store'],
  'libs/step': ['common', 'flowlang', 'protocol', 'store'],
  'libs/testing': ['common', 'flowlang', 'protocol', 'resolver', 'sdk', 'step', 'store'],
  'services/engine': [...SERVICE, 'flowlang', 'step', 'tracing'],
  'services/gateway': [...SERVICE, 'cron', 'flowlang/types', 'installation'],
  'services/scheduler': [...SERVICE, 'cron'],
  'services/worker-host': [...SERVICE, 'step/attempts'],
  dashboard: ['protocol'],
};

export default defineConfig(
  globalIgnores(['**/dist/', '**/generated/', '**/.venv/', '**/.rhythm/']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.test.*', 'test/**'], languageOptions: { globals: globals.jest } },
  { files: ['**/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    plugins: { rhythm: { rules: { boundaries } } },
    rules: { 'rhythm/boundaries': ['error', DEPENDENCIES] },
  },
  {
    files: ['libs/{step,testing}/src/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: {
      '@typescript-eslint/no-import-type-side-effects': 'error',
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { paths: [{ name: '#store', allowTypeImports: true, message: 'testFlow must not load the database driver.' }] },
      ],
    },
  },
  {
    files: ['libs/{common,flowlang,step}/src/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: '^(node:)?(fs|net|http|https|child_process)(/|$)', message: 'This library does no I/O.' },
          ],
        },
      ],
    },
  },
);
