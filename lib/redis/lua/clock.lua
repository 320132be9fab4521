-- Redis's own clock, which is the one that every instance shares.
-- Output: the time in Unix milliseconds.
local time = redis.call('TIME')
return time[1] * 1000 + math.floor(time[2] / 1000)
