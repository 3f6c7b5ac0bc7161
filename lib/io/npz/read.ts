// NumPy's .npz: a zip archive of .npy files.
import { describe } from '../../core/errors.js';
import { done, type Task } from '../../kernels/task.js';
import type { Bundle } from '../array/bundle.js';
import { holdsNumbers } from '../array/entries.js';
import type { Seekable } from '../bytes/origin.js';
import { within } from '../damage.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { readNpyHeader } from '../npy/header.js';
import { listMembers, type Member, withMember } from './zip.js';

const extension = '.npy';

/** Reads the directory. An array is expanded only when it is opened. */
export function* openNpz(file: Seekable, limit: MemoryLimit): Task<Bundle> {
  const arrays = (yield* listMembers(file, limit)).filter(({ name }) => name.endsWith(extension));
  if (arrays.length === 0)
    throw fault(
      'this file is a zip archive with no .npy file in it, such as .xlsx; extract the data, or export the sheet as CSV',
    );
  const members = new Map(arrays.map((member) => [member.name.slice(0, -extension.length), member]));
  const open: Bundle['open'] = (name, use) =>
    withMember(file, members.get(name) as Member, function* (input, stored) {
      return yield* use({ header: yield* readNpyHeader(input), input, origin: { file: stored } });
    });
  return {
    names: [...members.keys()],
    open(name, use) {
      // The entries pass through pieces, for their checksum.
      limit.takeOverhead('pieces', (members.get(name) as Member).size, 'this archive');
      return open(name, use);
    },
    shapeOf: (name) =>
      within(
        `array ${describe(name)}`,
        open(name, ({ header }) => done(holdsNumbers(header) ? header.shape : undefined)),
      ),
  };
}
