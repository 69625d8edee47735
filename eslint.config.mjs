import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const SERVICES = ['gateway', 'engine', 'scheduler', 'worker-host'];

/** Forbids the source files in `folder` to import any path that matches `regex`. */
const forbid = (folder, regex, message) => ({
  files: [`${folder}/**/*.ts`],
  ignores: ['**/*.test.ts'],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});
const upTo = (...folders) => `^(\\.\\./)+(services/)?(${folders.join('|')})/src(/|$)`;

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
  forbid('libs', upTo('cli', ...SERVICES), 'Imports run cli → services → libs.'),
  forbid('services', upTo('cli', ...SERVICES), 'A service imports libraries, never the CLI or another service.'),
  forbid(
    'libs/flowlang/src',
    `${upTo('cli', ...SERVICES, 'store', 'service', 'protocol')}|^(node:)?(fs|net|http|https|child_process)(/|$)`,
    'flowlang does no I/O and depends on no other part of the project.',
  ),
  forbid(
    'libs/sdk-typescript/src',
    `${upTo('cli', ...SERVICES, 'store', 'service', 'embedded-postgres', 'testing')}|/flowlang/src(?!/(options|json|text|types)(/|$))`,
    "The SDK packs alone: it may import the protocol, and flowlang's options, json and text folders.",
  ),
);
