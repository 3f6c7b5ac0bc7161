// A process that exits during a long kernel is ended at once by the addon, which then needs its status.
// The C libraries of macOS and musl do not tell an exit handler.

/** Calls `note` with the status that the process is about to exit with. */
export function reportExitStatus(note: (status: number) => void): void {
  process.on('exit', (status) => {
    note(status | 0);
    // A later listener may change it. process.exit() passes the final one through here.
    const host = process as { reallyExit?: (status: number) => never };
    const { reallyExit } = host;
    if (!reallyExit) return;
    host.reallyExit = (last) => {
      note(last | 0);
      return reallyExit.call(process, last);
    };
  });
}
