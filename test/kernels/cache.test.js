import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addon } from '#lib/kernels/addon.js';

const sizeFile = '/sys/devices/system/cpu/cpu0/cache/index2/size';

test.skipIf(!existsSync(sizeFile))("blocks are sized for the first core's L2, from 256 KB to 2 MB", () => {
  const kilobytes = Number.parseInt(readFileSync(sizeFile, 'utf8'), 10);
  expect(addon.describe().l2Bytes).toBe(1024 * Math.min(2048, Math.max(256, kilobytes)));
});
