import { z } from 'zod';

// zod tries `new Function` when a schema is made, which the content security policy reports as a violation.
if (typeof location !== 'undefined') z.config({ jitless: true });
