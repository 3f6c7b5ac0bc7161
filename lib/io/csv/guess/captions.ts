// What the text beside a row's numbers says of that row. It only counts where the other rows do not say the same.

const sums =
  '(grand |sub)?total(s|e|en)?|sum(me|a)?|(ins)?gesamt|somme|totaal|all|overall|mean|average|avg|mittelwert|moyenne|итого|合計|合计';
const statistics =
  'median|min(imum)?|max(imum)?|s\\.?d|(st\\.?d?|standard)\\.? ?(dev(iation)?|err(or)?)|st\\.?d|sem|variance|count|[257][05]%';

export const credit = /^((sources?|notes?|quelle|fuente)( ?:|$)|©|copyright )/i;

const total = new RegExp(`^(${sums})[.:]?($| \\(| (all|of|for) )|^totals?[: ]| (total|average|mean)$`, 'i');
const statistic = new RegExp(`^(${statistics})[.:]?$`, 'i');

const wordings = {
  heading:
    /^((\w+[ _.])?(id|name)s?|gene|probe|sample|subject|patient|country|region|state|city|label|class|target|group|item|product|species|date|time|year|month)$/i,
  credit,
  remark: /^[#%*>([/=+-]|^___|^\\\.$|:( |$)/,
};

/** What the names in one column tend to share: a digit, a capital, or no small letter. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** One is 'alike' if another is the same but for digits, 'prose' if it has far more words, and 'odd' if it lacks a habit. */
export type Caption =
  'none' | 'alike' | 'total' | 'statistic' | keyof typeof wordings | 'prose' | 'odd' | 'plain';

const stemOf = (name: string) => name.replace(/\d+/g, '0');
const wordCount = (text: string) => text.split(' ').length;

/** A text is compared with so many names. */
export const mostNames = 50;

/** Gives the caption of any text beside these names. */
export function captionsBeside(names: string[]): (text: string) => Caption {
  const stems = new Set(names.map(stemOf));
  const mostWords = Math.max(0, ...names.map(wordCount));
  return (text) => {
    if (stems.has(stemOf(text))) return 'alike';
    if (text === '') return 'none';
    if (total.test(text)) return 'total';
    if (statistic.test(text)) return 'statistic';
    for (const [caption, wording] of Object.entries(wordings))
      if (wording.test(text) && !names.some((name) => wording.test(name))) return caption as Caption;
    if (wordCount(text) > mostWords + 1) return 'prose';
    return habits.some((habit) => !habit.test(text) && names.every((name) => habit.test(name)))
      ? 'odd'
      : 'plain';
  };
}

export const isYear = (value: number): boolean => Number.isInteger(value) && value >= 1800 && value <= 2200;
