import { NonRetryableError } from 'rhythm-flow';

export function thumbnail({ file }) {
  if (!/\.(jpg|png)$/.test(file)) throw new NonRetryableError(`${file} is not an image.`);
  return `thumbnails/${file}`;
}
