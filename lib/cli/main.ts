#!/usr/bin/env node
import { createRequire } from 'node:module';
import { printable, printableJson } from '../core/text.js';
import type { Command } from './command.js';
import { info } from './commands/info.js';
import { lstsq } from './commands/lstsq.js';
import { pca } from './commands/pca.js';
import { predict } from './commands/predict.js';
import { qr } from './commands/qr.js';
import { rank } from './commands/rank.js';
import { regress } from './commands/regress.js';
import { svd } from './commands/svd.js';
import { transform } from './commands/transform.js';
import { planTargets } from './output/targets.js';
import { write } from './output/write.js';
import { concerning, failureLine, UsageError } from './terminal/failure.js';
import { Session } from './terminal/session.js';
import { nearest, parse, toggle } from './usage/flags.js';
import { helpFor, overview } from './usage/help.js';

const commands: Command[] = [pca, transform, regress, predict, svd, lstsq, qr, rank, info];
const commonFlags = {
  json: toggle('Print JSON in place of the summary'),
  help: { ...toggle('Show this help'), short: 'h' },
};

const session = new Session();

function print(lines: string[], stream: NodeJS.WriteStream = process.stdout): void {
  session.bar.end();
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
}

function jsonOf(result: object): string {
  try {
    return printableJson(result);
  } catch (cause) {
    throw new Error('the result is too large for --json; write it with --out', { cause });
  }
}

function unlessClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

function commandNamed(name: string): Command {
  const found = commands.find((command) => command.name === name);
  if (found) return found;
  const meant = nearest(
    name,
    commands.map((command) => command.name),
  );
  throw new UsageError(
    `unknown command "${name}". ${meant ? `Did you mean ${meant}?` : 'Try rankwise --help'}`,
  );
}

function checkOperands({ name, operands }: Command, files: string[]): void {
  const needed = operands.filter((operand) => !operand.startsWith('['));
  if (files.length < needed.length)
    throw new UsageError(
      `${name} needs ${needed.join(' and ')}; - is standard input. Try rankwise ${name} --help`,
    );
  if (files.length > operands.length)
    throw new UsageError(`unexpected argument "${files[operands.length]}". Try rankwise ${name} --help`);
  if (files.indexOf('-') !== files.lastIndexOf('-'))
    throw new UsageError('only one file can be standard input');
}

async function execute(command: Command, args: string[]): Promise<void> {
  const flags = { ...command.flags, ...commonFlags };
  if (args.includes('--help') || args.includes('-h')) return print(helpFor(command, flags));
  const { values, files: given } = parse(command.name, flags, args);
  const files = given.map((file) => (file === '/dev/stdin' ? '-' : file));
  checkOperands(command, files);
  const targets = await planTargets(files, flags, values);

  const { input, notes = [], summary, json, outputs = {} } = await command.run(files, values, session.stage);
  const remarks = [...(input?.notes ?? []), ...notes].map(printable);
  const piped = targets.some(({ kind }) => kind === 'stdout');
  for (const target of targets) {
    const failure = `cannot write ${target.path}`;
    const content = await concerning(failure, outputs[target.flag]);
    if (target.kind === 'stdout') print(remarks, process.stderr);
    await concerning(failure, () => write(target, content, session).catch(unlessClosedPipe));
  }
  if (piped) return;
  if (values.json) {
    print(remarks, process.stderr);
    return print([jsonOf({ ...json(), input: input?.json() })]);
  }
  const written = targets.map(({ path }) => `Wrote ${path}`);
  const paragraphs = [input ? [input.heading, ...remarks] : remarks, summary(), written];
  const lines = paragraphs.filter((lines) => lines.length > 0).flatMap((lines) => ['', ...lines]);
  print(lines.slice(1).map(printable));
}

async function main([name, ...args]: string[]): Promise<void> {
  if (name === 'help' && args.length > 0) return execute(commandNamed(args[0]), ['--help']);
  if ([undefined, 'help', '--help', '-h'].includes(name)) return print(overview(commands));
  // Both the modules and the bundle lie two folders below the package's root.
  if (name === '--version') return print([createRequire(import.meta.url)('../../package.json').version]);
  return execute(commandNamed(name), args);
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  if (!session.interrupted) {
    print([failureLine(error)], process.stderr);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
} finally {
  session.bar.end();
}
