/** Dates as texts, in UTC whatever zone the host is in. */
import type { Machine } from '../vm/machine';

const ISO_DATE = /^([+-]\d\d)?\d{4}(-\d\d){0,2}$/;
const ISO_LOCAL_TIME = /^[+-]?[\d-]+T[\d:.]+$/i;
const ZONE_NAME = /(?<![a-z])(z|utc?|gmt|[ecmp][sd]t)(?![a-z])/i;
/** After the time of day, a sign opens an offset unless it joins the parts of a date. */
const TIME_OF_DAY = /\d:[\d:.]*/;
const OFFSET_AFTER_TIME = /^-|\+|(\W|[ap]m)-/i;

/** What stands in parentheses, which may nest, is a comment. */
function withoutComments(text: string): string {
  let depth = 0;
  return text.replace(/[()]|[^()]+/g, (part) => {
    if (part === '(') depth++;
    else if (depth === 0) return part;
    else if (part === ')') depth--;
    return ' ';
  });
}

function namesZone(text: string): boolean {
  if (ZONE_NAME.test(text.slice(text.search(/\d/)))) return true;
  const time = TIME_OF_DAY.exec(text);
  return time !== null && OFFSET_AFTER_TIME.test(text.slice(time.index + time[0].length));
}

/** The host reads every form that Node does, but would take one without a zone as its own local time. */
export function parseDate(vm: Machine, text: string): number {
  vm.spend(20 + text.length * (text.length > 1000 ? 50 : 1));
  const time = Date.parse(text);
  if (Number.isNaN(time) || ISO_DATE.test(text)) return time;
  if (ISO_LOCAL_TIME.test(text)) return Date.parse(`${text}Z`);
  const bare = withoutComments(text);
  return namesZone(bare) ? time : Date.parse(`${bare} UTC`);
}

export function dateText(date: Date): string {
  const [weekday, day, month, year] = date.toUTCString().split(/,? /);
  return `${weekday} ${month} ${day} ${year}`;
}

export const timeText = (date: Date): string =>
  `${date.toUTCString().split(' ')[4]} GMT+0000 (Coordinated Universal Time)`;
export const fullText = (date: Date): string => `${dateText(date)} ${timeText(date)}`;
