import type { DialectForm } from '../../backoff/dialects/definition';
import { definitionOf, type Dialect } from '../../backoff/dialects/registry';

export const formOf = (dialect: Dialect): DialectForm => definitionOf(dialect).form;

export const bareMsOf = (dialect: Dialect): number => (formOf(dialect).unit === 'ms' ? 1 : 1000);
