-- A discarded job's copy is its own hash, renamed, with these fields added.
return {'rb.id', 'rb.set', 'rb.score', 'rb.deduplicationTtl', 'rb.v', 'rb.operation', 'rb.discardedAt'}
