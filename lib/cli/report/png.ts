// A PNG with a palette, which takes a byte to a pixel before compression.
import { crc32, deflateSync } from 'node:zlib';

function words(...values: number[]): Buffer {
  return Buffer.from(values.flatMap((value) => [value >>> 24, value >>> 16, value >>> 8, value]));
}

function chunk(type: string, data: Uint8Array): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([words(data.length), body, words(crc32(body))]);
}

/** `pixels` holds indices into `palette` by rows, and a colour is red, green, blue and opacity. */
export function png(width: number, pixels: Uint8Array, palette: number[][]): Buffer {
  const height = pixels.length / width;
  // Each row begins with its filter, which is none.
  const rows = new Uint8Array((width + 1) * height);
  for (let y = 0; y < height; y++) rows.set(pixels.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  const [depth, indexed] = [8, 3];
  return Buffer.concat([
    Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
    chunk('IHDR', Buffer.concat([words(width, height), Uint8Array.of(depth, indexed, 0, 0, 0)])),
    chunk('PLTE', Uint8Array.from(palette.flatMap((colour) => colour.slice(0, 3)))),
    chunk('tRNS', Uint8Array.from(palette.map((colour) => colour[3]))),
    chunk('IDAT', deflateSync(rows)),
    chunk('IEND', new Uint8Array()),
  ]);
}
