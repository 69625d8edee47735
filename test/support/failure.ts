/** What a promise rejects with. It is a failure of the test if it resolves. */
export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );
}
