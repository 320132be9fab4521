/** A value as Ruby and JavaScript both write it. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value === 'object' && value !== null) return `{ ${keywords(value)} }`;
  return Number.isSafeInteger(value) && Number(value) >= 10_000
    ? String(value).replace(/\B(?=(\d{3})+$)/g, '_')
    : String(value);
}

export const rubyAssignments = (settings: object): string[] =>
  Object.entries(settings).map(([name, value]) => `@${name} = ${literal(value)}`);

export function keywords(settings: object): string {
  return Object.entries(settings)
    .map(([name, value]) => `${/^\w+$/.test(name) ? name : literal(name)}: ${literal(value)}`)
    .join(', ');
}

export const rubyNthWait = (waits: number[], index: string): string =>
  `${literal(waits)}.fetch(${index}, ${literal(waits.at(-1))})`;
