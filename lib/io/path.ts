import { fileURLToPath } from 'node:url';

/** The path that `value` gives, if it is a string or a file: URL. */
export function asPath(value: unknown): string | undefined {
  if (value instanceof URL) return value.protocol === 'file:' ? fileURLToPath(value) : undefined;
  if (typeof value !== 'string') return undefined;
  return value.startsWith('file://') ? fileURLToPath(value) : value;
}

/** In lower case, without the dot, and looking past a final .gz. */
export function extensionOf(path = ''): string | undefined {
  return /\.(\w+)$/.exec(path.toLowerCase().replace(/\.gz$/, ''))?.[1];
}
