export const delimiters = ['\t', ';', ',', ' '] as const;
export type Delimiter = (typeof delimiters)[number];

/**
 * The delimiter on most of the opening lines, outside quotes. Tabs and semicolons come before commas,
 * so that a decimal comma stays inside its cell, where it is noticed.
 */
export function detectDelimiter(opening: string): Delimiter {
  const lines = opening
    .replace(/(?<=^|[\s,;])"(?:[^"]|"")*(?:"|$)/g, 'q')
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '')
    .slice(0, 50);
  // A header may hold any character, so it counts only when alone. Padding is not a delimiter.
  const sample = lines.slice(lines.length > 1 ? 1 : 0).map((line) => line.trim().replace(/([,;])\s+/g, '$1'));
  const share = (delimiter: string) =>
    sample.filter((line) => line.includes(delimiter)).length / sample.length;
  const common = delimiters.find((delimiter) => share(delimiter) >= 0.5);
  if (common) return common;
  // One column, or rows with cells missing, which only the first line can tell apart.
  return delimiters.find((delimiter) => delimiter !== ' ' && lines[0]?.trim().includes(delimiter)) ?? ',';
}
