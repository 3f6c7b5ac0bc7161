// An HTTP service that fits a PCA in the background and transforms rows on request.
//
//   node examples/pca-service.js [PORT]
//   POST /fit?features=768&components=10   the body is float32 rows, little-endian
//   POST /transform                        the body is one row, as a JSON array
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { Matrix, pcaAsync } from 'rankwise';

const limits = { '/fit': 2 ** 30, '/transform': 2 ** 20 };

/** @param {number} status @param {string} message */
const refusal = (status, message) => Object.assign(new Error(message), { status });

/** Each chunk is copied as it arrives, so that no step is long.
 * @param {import('node:http').IncomingMessage} request @param {number} limit @returns {Promise<Buffer>} */
async function readBody(request, limit) {
  const length = Number(request.headers['content-length']);
  if (!(length <= limit)) throw refusal(413, `the body needs a Content-Length of at most ${limit}`);
  const body = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  for await (const chunk of request) filled += chunk.copy(body, filled);
  return body;
}

export function createService() {
  /** @type {import('rankwise').PCA | undefined} */
  let model;

  /** @param {import('node:http').IncomingMessage} request @param {AbortSignal} signal */
  async function answer(request, signal) {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    if (request.method !== 'POST' || !Object.hasOwn(limits, pathname))
      throw refusal(404, 'use POST /fit or POST /transform');
    const body = await readBody(request, limits[pathname]);
    if (pathname === '/transform') {
      if (!model) throw refusal(409, 'fit a model first');
      const row = JSON.parse(body.toString());
      if (!Array.isArray(row) || typeof row[0] !== 'number')
        throw refusal(400, 'the body must be an array of numbers');
      // One row is quick, and does not wait for a fit that is running.
      return { scores: Array.from(model.transform(row)), error: model.reconstructionError(row) };
    }
    const [features, components] = ['features', 'components'].map((name) =>
      Number(searchParams.get(name) ?? Number.NaN),
    );
    if (body.length % (4 * features) !== 0)
      throw refusal(400, 'the body must hold whole rows of `features` float32 values');
    const X = Matrix.wrap(new Float32Array(body.buffer), body.length / 4 / features, features);
    // The old model serves until the new one is ready, and stays if the client leaves.
    model = await pcaAsync(X, { components, signal });
    return { method: model.method, explainedVarianceRatio: Array.from(model.explainedVarianceRatio) };
  }

  const server = createServer(async (request, response) => {
    const gone = new AbortController();
    response.on('close', () => gone.abort());
    let result;
    try {
      result = await answer(request, gone.signal);
    } catch (error) {
      if (gone.signal.aborted) return void server.emit('abandoned');
      const badInput = [TypeError, RangeError, SyntaxError].some((kind) => error instanceof kind);
      response.statusCode = error.status ?? (badInput ? 400 : 500);
      result = { message: error.message };
    }
    response.setHeader('content-type', 'application/json').end(JSON.stringify(result));
  });
  return server;
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const server = createService().listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () =>
    console.log(`Listening on http://127.0.0.1:${server.address().port}`),
  );
}
