-- Retention and the cache. A finished run lives while a job or the cache refers to it.

local function retire(job, run, retention)
  local expires_at = now + retention
  call('HSET', key('job', job), 'expires_at', expires_at)
  call('PEXPIREAT', key('job', job), expires_at)
  local owner, idempotency = unpack(call('HMGET', key('job', job), 'owner', 'idempotency'))
  call('ZADD', key('jobs', 'expiry'), expires_at, owner .. ':' .. job)
  if idempotency then
    call('PEXPIREAT', key('owner', owner, 'key', idempotency), expires_at)
  end
  call('HSET', key('run', run), 'needed_until', math.max(expires_at, number(run, 'needed_until')))
end

local function expire(run)
  local needed_until = field(run, 'needed_until') or now
  call('PEXPIREAT', key('run', run), needed_until)
  call('PEXPIREAT', key('run', run, 'rows'), needed_until)
  call('PEXPIREAT', key('run', run, 'pieces'), needed_until)
end

local function evict_down_to(budget)
  while counter('cache_bytes') > budget do
    local digest = call('ZPOPMIN', key('cache', 'use'))[1]
    if not digest then
      return call('HSET', key('counters'), 'cache_bytes', 0)
    end
    local run = call('HGET', key('cache'), digest)
    call('HDEL', key('cache'), digest)
    call('HINCRBY', key('counters'), 'cache_bytes', 0 - number(run, 'size'))
    expire(run)
  end
end

-- `engine` is empty for an answer that must not be cached, and differs during a rolling upgrade.
local function remember(run, engine, bytes, budget)
  local size = bytes + ENTRY_BYTES
  if engine ~= field(run, 'engine') or size > budget then
    return
  end
  local digest = field(run, 'digest')
  call('HSET', key('run', run), 'size', size)
  call('PERSIST', key('run', run))
  call('PERSIST', key('run', run, 'rows'))
  call('PERSIST', key('run', run, 'pieces'))
  call('HSET', key('cache'), digest, run)
  call('ZADD', key('cache', 'use'), now, digest)
  call('HINCRBY', key('counters'), 'cache_bytes', size)
  evict_down_to(budget)
end
