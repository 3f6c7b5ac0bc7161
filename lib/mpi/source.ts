// What a ShardedMatrix lends to a call: its shards, with the calls that have methods of their own across ranks.
import type { Storage } from '../core/description.js';
import type { EliminatesItself } from '../factor/dense/lu.js';
import type { FactorsItself } from '../factor/qr/qr.js';
import type { PivotsItself } from '../factor/rrqr/rrqr.js';
import type { LimitsWorkspace } from '../factor/workspace.js';
import type { SelectsItself } from '../lowrank/select/interpolative.js';
import type { HasTable } from '../models/regression/regress.js';
import type { CondensesItself } from '../rank/rank.js';
import type { SolvesItself } from '../solve/lstsq/lstsq.js';
import type { DataSource } from '../sources/source.js';
import { interpolativeAcross } from './interpolative.js';
import { lstsqAcross } from './lstsq.js';
import type { Names } from './pieces.js';
import { formsQ, qrAcross } from './qr.js';
import type { AcrossRanks } from './reductions.js';
import { condensedAcross, rrqrAcross } from './rrqr.js';
import { Shards } from './shards.js';
import { solveAcross } from './solve.js';

export class ShardedSource extends Shards {
  constructor(
    part: DataSource,
    ranks: AcrossRanks,
    storage: Storage,
    axis: 0 | 1,
    private readonly names: Names,
  ) {
    super(part, ranks, storage, axis);
  }

  qr: FactorsItself['qr'] = (options) => qrAcross(this, options);
  lstsq: SolvesItself['lstsq'] = (b, options) => lstsqAcross(this, b, options);
  solve: EliminatesItself['solve'] = (b, order) => solveAcross(this, b, order);
  rrqr: PivotsItself['rrqr'] = (options) => rrqrAcross(this, options);
  condensed: CondensesItself['condensed'] = (rcond) => condensedAcross(this, rcond);
  interpolative: SelectsItself['interpolative'] = (options) => interpolativeAcross(this, options);

  vetWorkspace: LimitsWorkspace['vetWorkspace'] = (options) => {
    this.requireTall();
    formsQ(this, options);
    this.requireMemory('this method');
  };

  table: HasTable['table'] = () => {
    this.requireMemory('regress');
    return { ...this.names, matrix: this.stored };
  };
}
