// An HTTP service that fits a PCA in the background and transforms rows on request.
//
//   node examples/pca-service.js [PORT] [PROCESSES]
//   POST /fit?features=768&components=10   the body is float32 rows, little-endian
//   POST /transform                        the body is one row, as a JSON array
import cluster from 'node:cluster';
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { info, Matrix, PCA, pcaAsync } from 'rankwise';

const limits = { '/fit': 2 ** 30, '/transform': 2 ** 20 };
const longestQueue = 4;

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

/** @param {{ model?: PCA }} state */
export function createService(state = {}) {
  // A fit whose rows are still arriving is not yet among those that wait.
  let uploading = 0;

  /** @param {import('node:http').IncomingMessage} request @param {AbortSignal} signal */
  async function answer(request, signal) {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
    if (request.method !== 'POST' || !Object.hasOwn(limits, pathname))
      throw refusal(404, 'use POST /fit or POST /transform');
    const fits = Number(pathname === '/fit');
    if (fits && uploading + info().waiting >= longestQueue) throw refusal(503, 'too many fits are waiting');
    uploading += fits;
    const body = await readBody(request, limits[pathname]).finally(() => {
      uploading -= fits;
    });
    if (pathname === '/transform') {
      const { model } = state;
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
    const model = await pcaAsync(X, { components, signal });
    state.model = model;
    server.emit('fitted', model);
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

/** Each process serves the model that any of them fitted last. @param {number} port @param {number} processes */
function serve(port, processes) {
  if (cluster.isPrimary) {
    const workers = Array.from({ length: processes }, () => cluster.fork());
    cluster.on('message', (_, text) => {
      for (const worker of workers) if (worker.isConnected()) worker.send(text);
    });
    return;
  }
  const state = {};
  process.on('message', (text) => Object.assign(state, { model: PCA.fromJSON(JSON.parse(String(text))) }));
  const server = createService(state).on('fitted', (model) => process.send?.(JSON.stringify(model)));
  server.listen(port, '127.0.0.1', () =>
    console.log(`Process ${process.pid} listens on http://127.0.0.1:${server.address().port}`),
  );
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href)
  serve(Number(process.argv[2] ?? 8080), Number(process.argv[3] ?? 1));
