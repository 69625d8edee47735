// Stands for `tree-sitter` inside tests: see environment.js.
module.exports = globalThis.loadTreeSitter();
