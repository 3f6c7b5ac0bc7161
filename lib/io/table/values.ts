// Stored forms that Parquet and Arrow share, as numbers or as text.

/** `integer` with its last `scale` digits behind the point, correctly rounded. */
export const fromDecimal = (integer: bigint | number, scale: number): number =>
  Number(`${integer}e${-scale}`);

/** The integer in two's complement whose bytes these are, the highest first. */
export function fromBigEndian(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
}

/** Such as 2024-03-01T12:00:00.5, for a count of 10^-digits seconds since 1970. Beyond a Date's range it stays a count. */
export function timeText(count: bigint, digits: number, isUtc: boolean): string {
  const perSecond = 10n ** BigInt(digits);
  const part = ((count % perSecond) + perSecond) % perSecond;
  const date = new Date(1000 * Number((count - part) / perSecond));
  if (Number.isNaN(date.getTime())) return `${count}`;
  const fraction = part === 0n ? '' : `.${`${part}`.padStart(digits, '0').replace(/0+$/, '')}`;
  return date.toISOString().replace('.000Z', fraction + (isUtc ? 'Z' : ''));
}

export const secondsPerDay = 86400n;

/** Such as 2024-03-01, for a count of days since 1970. */
export const dateText = (days: number | bigint): string =>
  timeText(BigInt(days) * secondsPerDay, 0, false).split('T')[0];
