-- A run's changes of state.

local function enqueue(run, queued_at, due)
  call('HSET', key('run', run), 'status', 'queued', 'queued_at', queued_at)
  call('HDEL', key('run', run), 'holder', 'progress')
  call('ZADD', key('due'), due, run)
end

local function count_time(run, status)
  local seconds = (now - (field(run, 'started_at') or now)) / 1000
  local name = 'seconds:' .. field(run, 'model') .. ':' .. status .. ':'
  for _, bound in ipairs({ 0.01, 0.1, 1, 10, 60, 600, 3600 }) do
    call('HINCRBY', key('counters'), name .. bound, seconds <= bound and 1 or 0)
  end
  call('HINCRBY', key('counters'), name .. 'inf', 1)
  call('HINCRBYFLOAT', key('counters'), name .. 'sum', seconds)
end

local function close(run, status, retention)
  count_time(run, status)
  call('HSET', key('run', run), 'status', status, 'finished_at', now)
  for _, job in ipairs(call('SMEMBERS', key('run', run, 'jobs'))) do
    retire(job, run, retention)
  end
  for _, chunk in ipairs(call('SMEMBERS', key('run', run, 'chunks'))) do
    call('HSET', key('run', chunk), 'status', 'cancelled')
    call('PEXPIRE', key('run', chunk), LEASE) -- long enough for its worker to see that
    call('ZREM', key('due'), chunk)
  end
  call('DEL', key('run', run, 'jobs'), key('run', run, 'request'), key('run', run, 'chunks'))
  if field(run, 'model') ~= 'sweep' then
    call('UNLINK', key('run', run, 'rows'))
  end
  if status ~= 'succeeded' then
    call('UNLINK', key('run', run, 'pieces'))
  end
  call('HDEL', key('in-flight'), field(run, 'digest'))
  call('ZREM', key('due'), run)
  expire(run)
end

local function fail(run, problem, retention)
  call('HSET', key('run', run), 'error', problem)
  close(run, 'failed', retention)
end
