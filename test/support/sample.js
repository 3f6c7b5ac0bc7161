// For test:quick. Runs the first test of a file and every nth after it, with n from vitest.config.js.
import { beforeEach, inject } from 'vitest';

let seen = 0;

beforeEach(({ task, skip }) => {
  const [, stride] = Object.entries(inject('quick')).find(([path]) => task.file.name.startsWith(path));
  skip(seen++ % stride !== 0);
});
