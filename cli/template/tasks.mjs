// Each function that this module exports is a task. Tasks do the side effects, and may run more than once.

/** @param {{ name: string }} args */
export async function greet({ name }) {
  return `Hello, ${name}!`;
}
