import { Input } from './bytes/input.js';

const space = 32;

/** Watches how a text ends. One that stops inside its last number is still valid, and 3.5e-7 then reads as 3.5. */
export class LastLine {
  /** The same text. */
  readonly input: Input;
  /** A warning, once the text has ended with no line end. */
  readonly notes: string[] = [];

  constructor(text: Input) {
    const { notes } = this;
    let last = space;
    this.input = new Input({
      *read() {
        const piece = yield* text.take();
        if (!piece && last > space)
          notes.push('The last line has no line end, so its last number may have been cut short.');
        last = piece?.at(-1) ?? space;
        return piece;
      },
    });
  }
}
