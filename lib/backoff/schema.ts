import { z } from 'zod';
import { DEFINITIONS, DIALECTS, type Schedule } from './dialects/registry';

/** The schema of a schedule that carries further fields, such as a saved policy. */
export function scheduleSchemaWith<Shape extends z.ZodRawShape>(shape: Shape) {
  const [first, ...others] = DEFINITIONS;
  const branchOf = ({ name, schema }: (typeof DEFINITIONS)[number]) =>
    z.strictObject({ dialect: z.literal(name), settings: schema as z.ZodType }).extend<z.ZodRawShape>(shape);
  const union: z.ZodType = z.discriminatedUnion('dialect', [branchOf(first), ...others.map(branchOf)], {
    error: `must be one of ${DIALECTS.join(', ')}`,
  });
  // Each definition's type already ties its name to its settings, which `map` forgets.
  return union as z.ZodType<Schedule & z.infer<z.ZodObject<Shape>>>;
}

export const scheduleSchema: z.ZodType<Schedule> = scheduleSchemaWith({});
