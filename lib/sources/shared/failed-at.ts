const HAS_ZONE = /(?:Z|UTC|GMT|[+-]\d\d:?\d\d|\b[ECMP][SD]T)(?: \(.*\))?$/;

/** The moment that a stored time names, or null where it has no zone that says which. */
export function exactTime(text: string | null): number | null {
  const ms = text && HAS_ZONE.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(ms) ? null : ms;
}

/** For ordering only: a time without a known zone is taken as UTC, so that every instance agrees. */
export function approximateTime(text: string | null): number {
  const clock = /^\d{4}[/-]\d\d[/-]\d\d[ T]\d\d:\d\d:\d\d/.exec(text ?? '')?.[0];
  return exactTime(text) ?? (clock ? Date.parse(`${clock.replaceAll('/', '-').replace(' ', 'T')}Z`) : 0);
}
