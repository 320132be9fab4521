/**
 * The abbreviations that mean one offset, in hours. Others are left out since several zones share them:
 * CST is Chicago, Havana or Shanghai, PST Los Angeles or Manila, and IST Dublin, Jerusalem or Kolkata.
 */
const ZONES: Record<string, number> = {
  ...{
    Z: 0,
    UTC: 0,
    GMT: 0,
    WET: 0,
    WEST: 1,
    CET: 1,
    CEST: 2,
    EET: 2,
    EEST: 3,
    MSK: 3,
    WAT: 1,
    CAT: 2,
    SAST: 2,
    EAT: 3,
  },
  ...{
    PKT: 5,
    WIB: 7,
    HKT: 8,
    AWST: 8,
    JST: 9,
    KST: 9,
    ACST: 9.5,
    ACDT: 10.5,
    AEST: 10,
    AEDT: 11,
    NZST: 12,
    NZDT: 13,
  },
  ...{ HST: -10, AKST: -9, AKDT: -8, PDT: -7, MST: -7, MDT: -6, EST: -5, EDT: -4 },
};

const HAS_OFFSET = /[+-]\d\d:?\d\d(?: \(.*\))?$/;
/** Zones that have no abbreviation are written as whole hours, such as -03. */
const ZONE = /^(.*\d) ?([A-Z]{1,4}|(?<= )[+-]\d\d)$/;

/** The moment that a stored time names, or null where it has no zone that says which. */
export function exactTime(text: string): number | null {
  const [, clock, zone = ''] = ZONE.exec(text) ?? [];
  const hours = ZONES[zone] ?? parseInt(zone);
  const ms = HAS_OFFSET.test(text) ? Date.parse(text) : Date.parse(`${clock}Z`) - hours * 3_600_000;
  return Number.isNaN(ms) ? null : ms;
}

const PARSED_ZONE = /(?:Z|UTC|GMT|[+-]\d\d:?\d\d|\b[ECMP][SD]T)(?: \(.*\))?$/;

/** For ordering only. It is part of a dead job's id, so every instance and every release must agree on it. */
export function approximateTime(text: string | null): number {
  const ms = text && PARSED_ZONE.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(ms)) return ms;
  const clock = /^\d{4}[/-]\d\d[/-]\d\d[ T]\d\d:\d\d:\d\d/.exec(text ?? '')?.[0];
  return clock ? Date.parse(`${clock.replaceAll('/', '-').replace(' ', 'T')}Z`) : 0;
}
