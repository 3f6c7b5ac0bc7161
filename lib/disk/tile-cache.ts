// Runs a list of tasks on tiles, with only some of them in memory. Since the list is known, the tile to evict is the
// one that is needed furthest ahead, and the tiles of the next tasks are read during this one.
// Chillarón et al., "Solving Large Rank-Deficient Linear Least-Squares Problems on Shared-Memory CPU
// Architectures and GPU Architectures", sections 3.4 and 3.5.
import { bytesPerEntry, type DType, type FloatArray } from '../core/arrays.js';
import { view } from '../core/matrix.js';
import type { TileShape } from '../factor/qr/tiled.js';
import { zeros } from '../kernels/dense.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Tile, TileTask } from './grid.js';
import { Scratch } from './scratch.js';
import { Transfers, type Wait } from './transfers.js';

export interface CachePlan {
  dtype: DType;
  shape: TileShape;
  slots: number;
  /** For the scratch file. */
  folder: string;
}

interface Slot {
  data: FloatArray;
  /** The last transfer into it or out of it. */
  wait?: Wait;
  /** Whether its tile has yet to be made. */
  isNew: boolean;
  isDirty: boolean;
}

/** How many tasks are planned at a time. A list for a large matrix would not fit in memory whole. */
const horizon = 4096;
/** How many tasks ahead tiles are read. */
const lookAhead = 2;

const sourceOf = ({ reads, writes }: TileTask): Set<Tile> =>
  new Set([...reads, ...writes].flatMap(({ tile }) => tile ?? []));
const bytesOf = (data: FloatArray, length: number) =>
  new Uint8Array(data.buffer, data.byteOffset, length * data.BYTES_PER_ELEMENT);

export class TileCache {
  readonly scratch: Scratch;
  readonly counts = { reads: 0, writes: 0 };
  private readonly transfers = new Transfers();
  private readonly held = new Map<Tile, Slot>();
  private readonly vacant: Slot[] = [];
  private readonly slotEntries: number;
  /** For each tile, the tasks of the plan that have yet to use it, with the next one last. */
  private uses = new Map<Tile, number[]>();

  constructor(private readonly plan: CachePlan) {
    const { height, width, inner } = plan.shape;
    this.slotEntries = (height + inner) * width;
    this.scratch = new Scratch(plan.folder, this.slotEntries * bytesPerEntry(plan.dtype));
  }

  *run(tasks: Iterable<TileTask>): Task {
    let list: TileTask[] = [];
    for (const task of tasks) {
      if (list.push(task) < horizon) continue;
      yield* this.runList(list);
      list = [];
    }
    yield* this.runList(list);
  }

  private *runList(list: TileTask[]): Task {
    this.uses = new Map();
    // A tile that is dropped is a new one afterwards, so it cannot be fetched before that.
    const fences = new Map<Tile, number[]>();
    const note = (map: Map<Tile, number[]>, tile: Tile, at: number) =>
      map.get(tile)?.push(at) ?? map.set(tile, [at]);
    for (let at = list.length - 1; at >= 0; at--) {
      for (const tile of sourceOf(list[at])) note(this.uses, tile, at);
      for (const { tile } of list[at].drops ?? []) if (tile) note(fences, tile, at);
    }
    const isFenced = (at: number) =>
      [...sourceOf(list[at])].some((tile) => (fences.get(tile)?.at(-1) ?? at) < at);
    for (let now = 0, next = 0; now < list.length; now++) {
      while (
        next < list.length &&
        next <= now + lookAhead &&
        !isFenced(next) &&
        (yield* this.fetch(list[next], next))
      )
        next++;
      yield* this.execute(list[now]);
      for (const { tile } of list[now].drops ?? []) if (tile) fences.get(tile)?.pop();
    }
  }

  /** Starts to bring in the tiles of the task at `at`. False if that would evict one that is needed no later. */
  private *fetch(task: TileTask, at: number): Task<boolean> {
    for (const tile of sourceOf(task)) {
      if (this.held.has(tile)) continue;
      const slot = yield* this.freeSlot(at);
      if (!slot) return false;
      const { stored, origin: { file } = {} } = tile;
      if (stored) {
        const bytes = bytesOf(slot.data, tile.length);
        const announce = () => stored.scratch.announce(stored.place, bytes.length);
        slot.wait = yield* this.transfers.start(
          stored.scratch.transfer('read', [bytes, stored.place]),
          announce,
        );
      } else if (file)
        slot.wait = yield* this.transfers.start(file.read(tile.at, slot.data), () => file.announce(tile.at));
      if (stored || file) this.counts.reads++;
      this.held.set(tile, Object.assign(slot, { isNew: !stored, isDirty: false }));
    }
    return true;
  }

  private *freeSlot(at: number): Task<Slot | undefined> {
    if (this.vacant.length > 0) return this.vacant.pop();
    if (this.held.size < this.plan.slots)
      return { data: zeros(this.plan, this.slotEntries, 1).data, isNew: true, isDirty: false };
    let [victim, furthest]: [Tile | undefined, number] = [undefined, at];
    for (const [tile, { isDirty }] of this.held) {
      // Of those that the plan has no more use for, one that needs no writing goes first.
      const next = this.uses.get(tile)?.at(-1) ?? horizon + Number(!isDirty);
      if (next > furthest) [victim, furthest] = [tile, next];
    }
    return victim && (yield* this.evict(victim));
  }

  private *evict(tile: Tile): Task<Slot> {
    const [slot, { scratch }] = [this.held.get(tile) as Slot, this];
    this.held.delete(tile);
    if (!slot.isDirty) return slot;
    tile.stored ??= { scratch, place: scratch.take() };
    slot.wait = yield* this.transfers.start(
      scratch.transfer('write', [bytesOf(slot.data, tile.length), tile.stored.place]),
    );
    this.counts.writes++;
    return slot;
  }

  private *execute(task: TileTask): Task {
    const { reads, writes, drops = [] } = task;
    for (const tile of sourceOf(task)) {
      const slot = this.held.get(tile) as Slot;
      if (slot.wait) yield* slot.wait();
      if (slot.isNew) {
        const made = view(slot.data, tile.at.rows, tile.at.cols, tile.order);
        if (!tile.origin?.file) yield fill(made, 0, 0);
        if (tile.origin) yield* tile.origin.prepare(made, tile.at);
      }
      // A tile that has been prepared is saved, so that it is prepared only once.
      Object.assign(slot, {
        wait: undefined,
        isNew: false,
        isDirty: slot.isDirty || (slot.isNew && !!tile.origin),
      });
      this.uses.get(tile)?.pop();
    }
    const dataOf = (tile?: Tile) => (tile && this.held.get(tile)?.data) as FloatArray;
    const work = task.run?.(...[...reads, ...writes].map((part) => part.view(dataOf(part.tile))));
    if (work && 'kind' in work) yield work;
    else if (work) yield* work;
    for (const { tile, end } of writes) {
      if (!tile) continue;
      tile.length = Math.max(tile.length, end);
      (this.held.get(tile) as Slot).isDirty = true;
    }
    for (const { tile } of drops) if (tile) this.drop(tile);
  }

  private drop(tile: Tile): void {
    const slot = this.held.get(tile);
    if (slot) this.vacant.push(slot);
    this.held.delete(tile);
    tile.stored?.scratch.giveBack(tile.stored.place);
    Object.assign(tile, { stored: undefined, origin: undefined, length: tile.at.rows * tile.at.cols });
  }

  /** Puts every tile into the scratch file, and lets go of the memory. */
  *save(): Task {
    const slots = this.vacant.splice(0);
    for (const tile of [...this.held.keys()]) slots.push(yield* this.evict(tile));
    for (const { wait } of slots) if (wait) yield* wait();
  }

  close(): void {
    this.transfers.cancel();
    this.scratch.close();
  }
}

export function* withCache<T>(plan: CachePlan, use: (cache: TileCache) => Task<T>): Task<T> {
  const cache = new TileCache(plan);
  try {
    return yield* use(cache);
  } finally {
    cache.close();
  }
}
