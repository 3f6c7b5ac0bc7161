// Checks on the JavaScript examples in the docs. A line `expression; // => value` is checked, to nine decimals.
const checker = `
import { deepStrictEqual } from 'node:assert';
const rounded = (x) => typeof x === 'number' ? +x.toFixed(9) + 0 : typeof x === 'object' ? Array.from(x, rounded) : x;
const shows = (actual, expected) => deepStrictEqual(rounded(actual), rounded(expected));
`;

export const withChecks = (code) => checker + code.replace(/^(.+); \/\/ => (.+)$/gm, 'shows($1, $2);');
