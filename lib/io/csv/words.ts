// The words by which people mark the parts of a table. They only back up what the pattern of its cells shows.

/** A comment's mark with no word attached. */
export const loneMark = /^(#+|%|\/\/)$/;

/** Over the names of the rows. */
export const heading =
  /^((\w+[ _.])?(id|name)s?|gene|probe|sample|subject|patient|country|region|state|city|label|class|target|group|item|product|species|date|time|year|month)$/i;

/** Also a rule of dashes under a name. */
export const unit =
  /^([[(].*[\])]|\S*[%°µμΩ²³^]\S*|\w{1,4}\/\w{1,4}|[kMGcmun]?(m|g|s|l|L|V|A|W|Wh|J|N|Nm|Hz|Pa|mol|bar)|K|h|min|sec|deg ?[CF]?|ppm|rpm|dB|counts?|[Tt]onnes|[Yy]ears|[Dd]ays|[Pp]ercent|[Pp]ersons|Number|[Dd]ollars|[Tt]housands|[Mm]illions|USD|EUR|\p{Sc}|[-=+:]{3,})$/u;

const sums =
  '(grand |sub)?total(s|e|en)?|sum(me|a)?|(ins)?gesamt|somme|totaal|all|overall|mean|average|avg|mittelwert|moyenne|итого|合計|合计';
const statistics =
  'median|min(imum)?|max(imum)?|s\\.?d|(st\\.?d?|standard)\\.? ?(dev(iation)?|err(or)?)|st\\.?d|sem|variance|count|[257][05]%';

/** The name of a row of sums or means, as in "Total (all shops)", and of the other summaries that go with one. */
export const sumName = new RegExp(`^(${sums})[.:]?($| \\(| (all|of|for) )|^totals? `, 'i');
export const statisticName = new RegExp(`^(${statistics})[.:]?$`, 'i');

const credits = 'sources?|notes?|quelle|fuente|copyright|©';

/** How a note below a table may start. */
export const credit = new RegExp(`^(${credits})(\\P{L}|$)|:$|^(${sums}|${statistics})\\.?$`, 'iu');
const datedCredit = new RegExp(`^"?((${credits}) ?:|©|copyright )`, 'i');

/** How one starts that may have a year where the table has a number. Below another, it may as well be a row. */
export const isCredit = (text: string, above = text): boolean =>
  datedCredit.test(text) && !datedCredit.test(above);

export const isYear = (value: number): boolean => value >= 1800 && value <= 2200;

/** What names like run1 and run12 have in common. */
export const stemOf = (name: string): string => name.replace(/\d+/g, '0');
