// Numbers as the page says them. NaN is a value that is not known.
const DASH = "–";
const grouped = new Intl.NumberFormat("en");
const known = (format) => (number) => (Number.isNaN(number) ? DASH : format(number).replace("-", "−"));
const whole = known((number) => grouped.format(number));
const fixed = (digits) => known((number) => number.toFixed(digits));
const signed = (digits) => known((number) => (number > 0 ? "+" : "") + number.toFixed(digits));
const percent = known((share) => `${(100 * share).toFixed(1)}%`);
const chance = known((p) => (p === 0 ? "0" : p < 1e-4 ? p.toExponential(1) : p.toPrecision(2)));
const scored = known((score) => String(Number(score.toPrecision(4))));
const plural = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const upTo = (length) => Array.from({ length }, (_, at) => at);
