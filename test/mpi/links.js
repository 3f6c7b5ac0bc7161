// What the tests and their jobs do to the links of scripts/hosts.mjs.
import { execFileSync } from 'node:child_process';

const prefix = process.env.RANKWISE_TEST_HOSTS;
const hub = `${prefix}-hub`;
const hostOf = (rank) => `${prefix}-host${rank}`;
const inside = (namespace, tool, words) =>
  execFileSync(tool, ['-n', namespace, ...words.split(' ')], { encoding: 'utf8' });

export const cuts = {
  // The host's device stays up, and the bridge forwards nothing of it.
  'drops every packet': (rank) => inside(hub, 'ip', `link set link${rank} nomaster`),
  'goes down': (rank) => inside(hostOf(rank), 'ip', 'link set eth0 down'),
};

/** Limits what the rank can receive to 10 MB a second. */
export const throttle = (rank) =>
  inside(hub, 'tc', `qdisc replace dev link${rank} root tbf rate 80mbit burst 128k latency 50ms`);

/** Undoes all of those. */
export function mend(rank) {
  inside(hub, 'ip', `link set link${rank} master switch`);
  inside(hub, 'tc', `qdisc replace dev link${rank} root pfifo limit 1000`);
  inside(hostOf(rank), 'ip', 'link set eth0 up');
}

/** The bytes that have crossed the rank's link so far, by the kernel's count. */
export function carried(rank) {
  const [{ stats64 }] = JSON.parse(inside(hostOf(rank), 'ip', '-json -stats link show eth0'));
  return { sent: stats64.tx.bytes, received: stats64.rx.bytes };
}
