import type { Node } from '@babel/types';
import { Unknown } from '../finding';
import { lineOf } from './parse';

/** An object, or with numbers for keys an array. */
export class Composite {
  readonly fields = new Map<string, Value>();
  /** Set where it may have other fields, or other values, than these. */
  doubt?: Unknown;
  constructor(
    readonly node: Node,
    readonly isArray = false,
  ) {}
}

export type Value = undefined | null | boolean | number | string | Composite | Unknown;

/** As a setting's value, or the first part of it that is not known. */
export function plainOf(value: Value, depth = 0): unknown {
  if (!(value instanceof Composite)) return value;
  if (value.doubt || depth > 3)
    return value.doubt ?? new Unknown(lineOf(value.node), 'it is nested too deeply.');
  const entries = [...value.fields].map(([key, field]) => [key, plainOf(field, depth + 1)] as const);
  const parts = entries.map(([, part]) => part);
  return (
    parts.find((part) => part instanceof Unknown) ??
    (value.isArray ? parts : Object.fromEntries(entries.filter(([, part]) => part !== undefined)))
  );
}
