// The tails and quantiles of Fisher's F, of which Student's t and χ² are cases.
// The continued fraction is that of DiDonato and Morris, whose terms do not cancel at many degrees of freedom.

/** Of Stirling's series: B₂ₖ/(2k(2k − 1)). */
const stirling = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];

/** log Γ(x), less (x − ½)·log x − x + ½·log 2π. */
function stirlingError(x: number): number {
  if (x < 12) return stirlingError(x + 1) + (x + 0.5) * Math.log1p(1 / x) - 1;
  return stirling.reduceRight((sum, term) => sum / (x * x) + term) / x;
}

/** The regularised incomplete beta function at x = 1 − y, to full relative accuracy where it is small. */
function incompleteBeta(a: number, b: number, x: number, y: number): number {
  if (!(x > 0 && y > 0)) return x;
  const gap = a * y - b * x;
  // The fraction converges quickly only below the mode.
  if (gap < x - y) return 1 - incompleteBeta(b, a, y, x);
  const logRatio = (share: number, size: number, excess: number) =>
    Math.abs(excess) < size / 2 ? Math.log1p(excess / size) : Math.log((share * (a + b)) / size);
  const exponent =
    a * logRatio(x, a, -gap) +
    b * logRatio(y, b, gap) +
    stirlingError(a + b) -
    stirlingError(a) -
    stirlingError(b);

  let fraction = (a * (gap + 1)) / (a + 1);
  let upper = fraction;
  let lower = 0;
  for (let m = 1, change = 0; Math.abs(change - 1) > 2 * Number.EPSILON; m++) {
    const step = (m * (b - m) * x) / (a + 2 * m - 1);
    const numerator = ((a + m - 1) * (a + b + m - 1) * step * x) / (a + 2 * m - 1);
    const denominator = m + step + ((a + m) * (gap + 1 + m * (1 + y))) / (a + 2 * m + 1);
    upper = denominator + numerator / upper;
    lower = 1 / (denominator + numerator * lower);
    change = upper * lower;
    fraction *= change;
  }
  return (Math.sqrt((a * b) / (2 * Math.PI * (a + b))) / fraction) * Math.exp(exponent);
}

/** P(F > f), for these degrees of freedom above and below. */
export function tailOfF(f: number, above: number, below: number): number {
  const odds = (above * f) / below;
  return incompleteBeta(below / 2, above / 2, 1 / (1 + odds), 1 / (1 + 1 / odds));
}

/** P(|T| > |t|) */
export const tailsOfT = (t: number, dof: number): number => tailOfF(t * t, 1, dof);

/** The f with P(F ≤ f) = level, by bisection of its logarithm. */
export function quantileOfF(level: number, above: number, below: number): number {
  let low = 1e-150;
  let high = 1e150;
  while (high > low * (1 + 4 * Number.EPSILON)) {
    const middle = Math.sqrt(low * high);
    if (tailOfF(middle, above, below) > 1 - level) low = middle;
    else high = middle;
  }
  return high;
}

/** F with this many degrees of freedom below is χ² over its own, to rounding. */
const endless = 2 ** 60;

export const quantileOfChiSquare = (level: number, dof: number): number =>
  dof * quantileOfF(level, dof, endless);
