/** A value as Ruby and JavaScript both write it. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string') return `'${value}'`;
  if (typeof value === 'object' && value !== null) {
    return `{ ${Object.entries(value)
      .map(([name, inner]) => `${name}: ${literal(inner)}`)
      .join(', ')} }`;
  }
  return Number.isSafeInteger(value) && Number(value) >= 10_000
    ? String(value).replace(/\B(?=(\d{3})+$)/g, '_')
    : String(value);
}

export const rubyAssignments = (settings: object): string[] =>
  Object.entries(settings).map(([name, value]) => `@${name} = ${literal(value)}`);
