-- Asks whether this user may write, without writing. Redis 6 cannot say, and is taken to allow it.
--
-- Input: any key under retryboard:.
-- Output: 1 or 0.
return (not redis.acl_check_cmd or redis.acl_check_cmd('HSET', KEYS[1], 'v', 1)) and 1 or 0
