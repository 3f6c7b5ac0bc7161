// What the text beside a row's numbers says of that row. It only counts where the other rows do not say the same.

const sums =
  '(grand |sub)?total(s|e|en)?|sum(me|a)?|(ins)?gesamt|somme|totaal|all|overall|mean|average|avg|mittelwert|moyenne|итого|合計|合计';
const statistics =
  'median|min(imum)?|max(imum)?|s\\.?d|(st\\.?d?|standard)\\.? ?(dev(iation)?|err(or)?)|st\\.?d|sem|variance|count|[257][05]%';

export const credit = /^((sources?|notes?|quelle|fuente)( ?:|$)|©|copyright )/i;

const total = new RegExp(`^(${sums})[.:]?($| \\(| (all|of|for) )|^totals? `, 'i');
const statistic = new RegExp(`^(${statistics})[.:]?$`, 'i');

const wordings = {
  heading:
    /^((\w+[ _.])?(id|name)s?|gene|probe|sample|subject|patient|country|region|state|city|label|class|target|group|item|product|species|date|time|year|month)$/i,
  credit,
  remark: /^[#%*>([/=-]|^___|^\\\.$|:( |$)/,
};

/** What the names in one column tend to share: a digit, a capital, or no small letter. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** One is 'alike' if another is the same but for digits, 'prose' if it has far more words, and 'odd' if it lacks a habit. */
export type Caption =
  'none' | 'alike' | 'total' | 'statistic' | keyof typeof wordings | 'prose' | 'odd' | 'plain';

const stemOf = (name: string) => name.replace(/\d+/g, '0');
const wordCount = (text: string) => text.split(' ').length;

export function captionOf(text: string, others: string[]): Caption {
  const stem = stemOf(text);
  if (others.some((name) => stemOf(name) === stem)) return 'alike';
  if (text === '') return 'none';
  if (total.test(text)) return 'total';
  if (statistic.test(text)) return 'statistic';
  for (const [caption, wording] of Object.entries(wordings))
    if (wording.test(text) && !others.some((name) => wording.test(name))) return caption as Caption;
  if (others.every((name) => wordCount(name) + 1 < wordCount(text))) return 'prose';
  const isOdd = habits.some((habit) => !habit.test(text) && others.every((name) => habit.test(name)));
  return isOdd ? 'odd' : 'plain';
}

export const isYear = (value: number): boolean => Number.isInteger(value) && value >= 1800 && value <= 2200;
