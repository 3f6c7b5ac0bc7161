// Debian's NumPy, SciPy and scikit-learn in a child process, on the OpenBLAS build that rankwise links.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { info, Matrix, type SparseMatrix } from '#lib/index.js';

const packages = ['python3-scipy', 'python3-sklearn', 'python3-threadpoolctl', 'libopenblas0-openmp'];

function install(): void {
  if (spawnSync('dpkg', ['-s', ...packages]).status === 0) return;
  console.error(`Installing ${packages.join(', ')}…`);
  const asRoot = process.getuid?.() === 0 ? ['env'] : ['sudo', 'env'];
  try {
    for (const action of [['update'], ['install', '-y', '--no-install-recommends', ...packages]])
      execFileSync(
        asRoot[0],
        [...asRoot.slice(1), 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...action],
        { stdio: ['inherit', 'ignore', 'inherit'] },
      );
  } catch {
    throw new Error(`The peers are missing. On Debian 12, run: sudo apt-get install ${packages.join(' ')}`);
  }
}

export type Inputs = Record<string, Matrix | SparseMatrix>;
export type Outputs = Record<string, Matrix>;

interface Description {
  versions: string;
  version: string;
  architecture: string;
  threading_layer: string;
  num_threads: number;
}

export class Python {
  private readonly folder = mkdtempSync(join(tmpdir(), 'rankwise-bench-'));
  private readonly child;
  private readonly answers;

  constructor() {
    install();
    const library = `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu/openblas-openmp`;
    const env = { ...process.env, LD_LIBRARY_PATH: library, OMP_NUM_THREADS: String(info().threads) };
    this.child = spawn('/usr/bin/python3', ['bench/peers/server.py'], {
      env,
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

  /** Hands over the inputs, and returns what the peers run on. It throws unless that is what we run on. */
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
    const { blas, blasKernel, threads } = info();
    const same =
      blas.includes(theirs.version) &&
      theirs.threading_layer === 'openmp' &&
      theirs.architecture === blasKernel &&
      theirs.num_threads === threads;
    if (!same) throw new Error(`the peers do not run on our BLAS: ${JSON.stringify(theirs)}`);
    return `${theirs.versions}, on kernel ${theirs.architecture}`;
  }

  async time(peer: string, args: object): Promise<number> {
    return (await this.ask<{ milliseconds: number }>({ peer, arguments: args })).milliseconds;
  }

  async results(peer: string, args: object): Promise<{ milliseconds: number; outputs: Outputs }> {
    type Answer = {
      milliseconds: number;
      results: Record<string, { file: string; shape: [number, number] }>;
    };
    const { milliseconds, results } = await this.ask<Answer>({ peer, arguments: args, folder: this.folder });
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
