// Several hosts on one machine: network namespaces, each with a link to a bridge in one more namespace, the hub.
//
// Host i has the address 10.0.0.(i + 1) on `eth0`, and the hub's end of its link is `link<i>`. Every device is made
// inside these namespaces, so the machine's own network is never touched.
import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { run, step } from './steps.mjs';

const indices = [0, 1, 2, 3, 4, 5, 6, 7];

/** @param {string} namespace @param {string[]} commands */
const ip = (namespace, commands) =>
  run('ip', ['-n', namespace, '-batch', '-'], { input: commands.join('\n') });

/** Ends every process in a namespace. @param {string} namespace */
export function vacate(namespace) {
  const { stdout } = spawnSync('ip', ['netns', 'pids', namespace], { encoding: 'utf8' });
  const processes = stdout?.match(/\d+/g);
  if (processes) spawnSync('sh', ['-c', `kill -KILL ${processes.join(' ')}`]);
}

/** Why this machine cannot have such hosts, if it cannot. @param {number} delay @returns {string | undefined} */
export function obstacle(delay) {
  const needs = [
    // `ip netns add` mounts each namespace on a file.
    'mount -t tmpfs none /run',
    'ip link add name switch type bridge',
    'ip link add name near type veth peer name far',
    'tc qdisc add dev near root tbf rate 1mbit burst 64k latency 1s',
    ...(delay > 0 ? ['ip tuntap add dev slow mode tap'] : []),
  ];
  const { status, error, stderr } = spawnSync('unshare', ['--net', '--mount', 'sh', '-ec', needs.join('\n')]);
  return status === 0 ? undefined : (error?.message ?? String(stderr).trim());
}

/** Makes the links as pairs of devices in the hub. @param {string} hub @param {number} delay */
async function layLinks(hub, delay) {
  if (delay === 0) {
    ip(
      hub,
      indices.map((i) => `link add name link${i} type veth peer name end${i}`),
    );
    return;
  }
  const [source, program] = ['scripts/delay-line.cc', 'build/delay-line'];
  await step('', program, [source], () => run('g++', ['-std=c++17', '-O2', source, '-o', program]));
  const ends = indices.flatMap((i) => [`link${i}`, `end${i}`]);
  const { stdout } = spawn('ip', ['netns', 'exec', hub, program, String(delay), ...ends], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [line] = await Promise.race([once(stdout, 'data'), once(stdout, 'end')]);
  if (!line) throw new Error(`${program} failed.`);
}

/** Gives the work the prefix of the namespaces' names, and then removes them and whatever runs in them.
 * @param {number} delay Milliseconds that a frame takes over one link.
 * @param {(prefix: string) => Promise<void>} work */
export async function withHosts(delay, work) {
  const prefix = `rankwise-${randomBytes(4).toString('hex')}`;
  const hub = `${prefix}-hub`;
  const namespaces = [hub, ...indices.map((i) => `${prefix}-host${i}`)];
  try {
    for (const namespace of namespaces) run('ip', ['netns', 'add', namespace]);
    await layLinks(hub, delay);
    ip(hub, [
      'link set lo up',
      // Without an address of its own, a bridge changes it when it loses a link.
      'link add name switch address 02:00:00:00:00:01 type bridge',
      'address add 10.0.0.254/24 dev switch',
      'link set switch up',
      ...indices.map((i) => `link set link${i} mtu 9000 master switch up`),
      ...indices.map((i) => `link set end${i} netns ${prefix}-host${i}`),
    ]);
    for (const i of indices)
      ip(`${prefix}-host${i}`, [
        'link set lo up',
        `link set end${i} name eth0`,
        `address add 10.0.0.${i + 1}/24 dev eth0`,
        'link set eth0 mtu 9000 up',
      ]);
    await work(prefix);
  } finally {
    for (const namespace of namespaces) {
      vacate(namespace);
      spawnSync('ip', ['netns', 'delete', namespace]);
    }
  }
}
