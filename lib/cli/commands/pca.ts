import { counted, percent } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import { pcaAsync } from '../../models/pca/pca.js';
import { fitStream } from '../../stream/pca.js';
import { StreamState } from '../../stream/state.js';
import { command } from '../command.js';
import { modelContent, requireDistinct } from '../input/model-file.js';
import { readFlags } from '../input/read-flags.js';
import { LargeFile, memoryFlag } from '../input/streaming.js';
import type { Table } from '../input/table.js';
import {
  componentSummary,
  componentsOf,
  countFor,
  cumulative,
  reportFlag,
  seedFlag,
} from '../output/components.js';
import { allScores, drawnRows, requireSecondPass } from '../output/scores.js';
import { reportPage } from '../report/page.js';
import { concerning } from '../terminal/failure.js';
import { choice, fraction, integer, output, toggle } from '../usage/flags.js';

interface Wishes {
  components?: number;
  out?: string;
  report?: string;
  save?: string;
  missing?: string;
}

/** Refuses at the first block what would otherwise fail only after the last. */
function openStream(file: LargeFile, { matrix: { cols }, columnNames }: Table, wishes: Wishes): StreamState {
  const { components = 0, save } = wishes;
  if (wishes.missing === 'fit')
    throw new Error('this is too large to hold, and --missing fit needs all of it; raise --memory');
  requireSecondPass(file, wishes);
  if (components > cols)
    throw new Error(`--components is ${components}, but there are only ${counted(cols, 'column')}`);
  if (save) requireDistinct(columnNames);
  return new StreamState('StreamingPCA', cols);
}

export const pca = command({
  name: 'pca',
  operands: ['FILE'],
  purpose: 'Principal components: variance, loadings and scores',
  details: `Finds the principal components of FILE, whose rows are the samples. It keeps them all,
or the first 20 of a matrix with both sides over 1000, or a sparse one with over 10⁸ cells.`,
  flags: {
    components: { ...integer(1, 'Keep this many components'), short: 'k' },
    variance: fraction('Keep the fewest that explain this share, such as 0.95'),
    scale: toggle('Give each column variance 1 first, as columns in different units need'),
    'no-center': toggle('Do not subtract the mean'),
    whiten: toggle('Give the scores variance 1'),
    seed: seedFlag,
    out: output('matrix', 'Write the scores, as .csv, .tsv, .npy or .mtx; - is standard output'),
    'out-loadings': output('matrix', 'Write the loadings, a row for each column of FILE'),
    save: output('text', 'Write the model as JSON, for rankwise transform'),
    report: reportFlag,
    memory: memoryFlag,
    ...readFlags,
    missing: choice('HOW', 'Leave out rows with missing cells, or fill those with the mean or by the fit', {
      drop: 'drop',
      mean: 'mean',
      fit: 'fit',
    } as const),
  },
  examples: [
    'rankwise pca wine.csv --scale --label cultivar --report wine.html',
    'rankwise pca embeddings.npy --variance 0.9 --out scores.npy --save model.json',
    'gunzip -c big.csv.gz | rankwise pca - -k 2 --json',
  ],
  async run([path], values, stage) {
    const missing = values.missing === 'fit' ? values.missing : undefined;
    const reading = { ...values, missing: values.missing === 'fit' ? ('keep' as const) : values.missing };
    const file = new LargeFile(path, reading);
    let stream: StreamState | undefined;
    const input = await file.read(stage, (block) => {
      stream ??= openStream(file, block, values);
      return stream.push(block.matrix, undefined);
    });
    input.isFilledByFit = missing === 'fit';
    const { matrix: X, columnNames, labels } = input;
    const { scale = false, whiten, seed } = values;
    // A share that rounds to nothing would keep no component.
    const variance = values.variance && Math.max(values.variance, 1e-6);
    const center = !values['no-center'];
    const { model, notes } = await concerning(input.title, async () => {
      if (input.rows < 2) throw new Error('PCA needs at least 2 rows, and there is 1');
      if (values.save) requireDistinct(columnNames);
      const shape = stream ? { rows: input.rows, cols: X.cols } : X;
      const { count, notes } = countFor(shape, '--components', values.components, variance !== undefined);
      const options = { components: count, variance, center, scale, whiten, seed, ...stage('Fitting') };
      const model = await (stream
        ? runAsync(fitStream(stream, options), options)
        : pcaAsync(X, { ...options, missing }));
      if (!(model.singularValues[0] > 0))
        throw new Error('every column is constant, so there is no variance to explain');
      return { model, notes };
    });
    const components = componentsOf(model, input.names());
    const { names, features, shares } = components;
    const explained = percent(cumulative(shares)[shares.length - 1]);
    if (!model.converged)
      notes.push(
        variance && names.length === values.components
          ? `--components stopped the fit at ${explained}, short of --variance`
          : 'The fit did not converge, so the last components may be inexact',
      );
    const treatment = `${center ? 'centred' : 'not centred'}, ${scale ? 'scaled' : 'not scaled'}${whiten ? ', whitened' : ''}`;
    const verdict = `${counted(names.length, 'component')}, with ${explained} of the variance (${treatment})`;
    return {
      input,
      notes,
      summary: () => [verdict, '', ...componentSummary(components)],
      json: () => ({
        columnNames: features,
        explainedVariance: [...model.explainedVariance],
        explainedVarianceRatio: shares,
        singularValues: [...model.singularValues],
        components: model.components.toArray(),
        mean: [...model.mean],
        scale: model.scale ? [...model.scale] : null,
        method: model.method,
        converged: model.converged,
      }),
      outputs: {
        out: async () =>
          stream
            ? allScores(file, input, model, names)
            : { matrix: await model.transformAsync(X, stage('Projecting')), columnNames: names, labels },
        'out-loadings': () => ({
          matrix: model.components.T,
          columnNames: names,
          labels: [{ name: 'name', values: features }],
        }),
        save: () => modelContent(model, columnNames),
        report: async () =>
          reportPage(
            { kind: 'PCA', notes, verdict, components, ...(await drawnRows(file, input, model, stage)) },
            values.label,
            stage,
          ),
      },
    };
  },
});
