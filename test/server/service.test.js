import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { convert, gaussian } from '../../bench/gallery.js';
import { createService } from '../../examples/pca-service.js';

const server = createService();
beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => server.close().closeAllConnections());

async function post(path, body, signal) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, {
    method: 'POST',
    body,
    signal,
  });
  return { status: response.status, ...(await response.json()) };
}

test('the example service fits, transforms, refuses bad input, and drops a fit whose client has left', async () => {
  expect((await post('/transform', '[1, 2]')).status).toBe(409);
  expect((await post('/fit?features=2&components=1', Float32Array.of(0, 0, 3, 4, 6, 8))).status).toBe(200);
  const expected = { status: 200, scores: [expect.closeTo(10, 4)], error: expect.closeTo(0, 4) };
  expect(await post('/transform', '[9, 12]')).toEqual(expected);
  expect(await post('/transform', '[9]')).toEqual({
    status: 400,
    message: expect.stringContaining('2 entries'),
  });
  expect((await post('/fit?features=5&components=1', Float32Array.of(1, 2))).status).toBe(400);

  const client = new AbortController();
  server.once('request', (request) => request.once('end', () => setTimeout(() => client.abort(), 20)));
  const fit = post(
    '/fit?features=1500&components=1400',
    convert(gaussian(4000, 1500), 'float32', 'row').data,
    client.signal,
  );
  await Promise.all([expect(fit).rejects.toMatchObject({ name: 'AbortError' }), once(server, 'abandoned')]);
  expect(await post('/transform', '[9, 12]')).toEqual(expected);
});

test('it refuses fits beyond a short queue, also while they upload', async () => {
  const body = convert(gaussian(4000, 500), 'float32', 'row').data;
  const answers = await Promise.all(
    Array.from({ length: 30 }, () => post('/fit?features=500&components=400', body)),
  );
  expect([...new Set(answers.map(({ status }) => status))].sort()).toEqual([200, 503]);
});
