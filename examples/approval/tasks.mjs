export function notify({ to, text }) {
  console.log(`To ${to}: ${text}`);
}
