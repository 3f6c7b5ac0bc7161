// conda-forge's current NumPy, SciPy and scikit-learn in a child process, on one of its two fast BLAS libraries.
import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { info, Matrix, type SparseMatrix } from '#lib/index.js';

const { condaEnvironment }: { condaEnvironment(name: string, specs: string[]): string } = await import(
  pathToFileURL('scripts/conda.mjs').href
);

/** The interpreter of an environment from conda-forge, which is made if it is not there. */
export const pythonWith = (name: string, specs: string[]): string =>
  join(condaEnvironment(`peers-${name}`, specs), 'bin/python');

export const blasLibraries = process.arch === 'x64' ? ['OpenBLAS', 'MKL'] : ['OpenBLAS'];

export type Inputs = Record<string, Matrix | SparseMatrix>;
export type Outputs = Record<string, Matrix>;

interface Description {
  versions: string;
  version: string;
  architecture?: string;
  num_threads: number;
}

export class Python {
  private readonly folder = mkdtempSync(join(tmpdir(), 'rankwise-bench-'));
  private readonly child;
  private readonly answers;

  constructor(readonly blas: string) {
    const name = blas.toLowerCase();
    const python = pythonWith(name, [
      'scipy>=1.18',
      'scikit-learn>=1.9',
      'statsmodels',
      'libspqr',
      `libblas=*=*${name}`,
    ]);
    this.child = spawn(python, ['-B', 'bench/peers/server.py'], {
      env: { ...process.env, OMP_NUM_THREADS: String(info().threads) },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    this.answers = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
  }

  private async ask<Answer>(command: object): Promise<Answer> {
    this.child.stdin.write(`${JSON.stringify(command)}\n`);
    const { value, done } = await this.answers.next();
    if (done) throw new Error('the Python peer has stopped');
    return JSON.parse(value);
  }

  /** Hands over the inputs, and returns what the peers run on. It throws unless they have as many threads as we do. */
  async load(inputs: Inputs): Promise<string> {
    const save = (name: string, array: Int32Array | Matrix['data']) => {
      writeFileSync(join(this.folder, name), array);
      return join(this.folder, name);
    };
    const specs = Object.entries(inputs).map(([name, A]) => {
      const dense = { file: save(name, A.data), dtype: A.dtype, shape: [A.rows, A.cols], order: A.order };
      return [
        name,
        A instanceof Matrix
          ? dense
          : { ...dense, indptr: save(`${name}p`, A.indptr), indices: save(`${name}i`, A.indices) },
      ];
    });
    const theirs = await this.ask<Description>({ load: Object.fromEntries(specs) });
    // Removed at once, so that the kernel does not write them to disk during the timing.
    for (const name of Object.keys(inputs))
      for (const end of ['', 'p', 'i']) rmSync(join(this.folder, name + end), { force: true });
    if (theirs.num_threads !== info().threads)
      throw new Error(`the peers do not have our threads: ${JSON.stringify(theirs)}`);
    const kernel = theirs.architecture ? `, kernel ${theirs.architecture}` : '';
    return `${theirs.versions} on ${this.blas} ${theirs.version}${kernel}`;
  }

  async time(peer: string, args: object, repeats: number): Promise<number> {
    return (await this.ask<{ milliseconds: number }>({ peer, arguments: args, repeats })).milliseconds;
  }

  async results(
    peer: string,
    args: object,
    repeats: number,
  ): Promise<{ milliseconds: number; outputs: Outputs }> {
    type Answer = {
      milliseconds: number;
      results: Record<string, { file: string; shape: [number, number] }>;
    };
    const { milliseconds, results } = await this.ask<Answer>({
      peer,
      arguments: args,
      repeats,
      folder: this.folder,
    });
    const outputs = Object.entries(results).map(([name, { file, shape }]) => {
      const { buffer, byteOffset, length } = readFileSync(file);
      rmSync(file);
      return [name, Matrix.wrap(new Float64Array(buffer, byteOffset, length / 8), ...shape)];
    });
    return { milliseconds, outputs: Object.fromEntries(outputs) };
  }

  close(): void {
    this.child.stdin.end();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
