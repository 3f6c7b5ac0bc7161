// Puts a section's figures between its marks in a page of the docs.
import { readFileSync, writeFileSync } from 'node:fs';

export function publish(page: string, section: string, text: string): void {
  const between = new RegExp(`(?<=<!-- ${section} -->).*(?=<!-- /${section} -->)`, 's');
  const before = readFileSync(page, 'utf8');
  if (text && between.test(before))
    writeFileSync(
      page,
      before.replace(between, () => `\n\n${text}\n\n`),
    );
  else console.error(`Nothing about ${section} was written to ${page}.`);
}
