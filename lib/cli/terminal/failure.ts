// Any error as one line, in the command's own terms.
import { getSystemErrorMap } from 'node:util';
import { printable } from '../../core/text.js';

/** The command line is at fault, whatever the files hold. */
export class UsageError extends Error {}

/** For a system error, the words without the code and the call. */
function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno, syscall } = error as NodeJS.ErrnoException;
  return (syscall && errno && getSystemErrorMap().get(errno)?.[1]) || error.message;
}

/** Says which file `work` failed on. */
export async function concerning<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const reason = reasonOf(error);
    if (error instanceof UsageError || reason.startsWith(`${file}: `)) throw error;
    throw new Error(`${file}: ${reason}`, { cause: error });
  }
}

export const failureLine = (error: unknown): string => `rankwise: ${printable(reasonOf(error))}`;
