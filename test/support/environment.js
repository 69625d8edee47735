const { TestEnvironment } = require('jest-environment-node');

// tree-sitter patches its native classes as it loads, so a second load in one process breaks it.
// Jest loads modules anew for each test file; this file is loaded once.
module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    this.global.loadTreeSitter = () => require('tree-sitter');
    this.global.leftovers = new Set();
  }

  async teardown() {
    // Slonik's logger listens on standard output anew in each test file.
    this.global.ROARR?.teardown?.();
    await super.teardown();
  }

  /** See leftovers.ts. */
  async handleTestEvent({ name }) {
    if (name === 'run_finish') await Promise.allSettled([...this.global.leftovers].map((end) => end()));
  }
};
