-- For the API. To its caller, another owner's job does not exist.

local function run_of(owner, job)
  local own = call('HMGET', key('job', job), 'owner', 'run')
  return own[1] == owner and own[2]
end

-- The job as its caller sees it: a flat list of names and values.
local function view(job, with_result)
  local own = call('HMGET', key('job', job), 'run', 'cancelled_at')
  if not own[1] then
    return false
  end
  local fields = call('HGETALL', key('job', job))
  local function add(name, value)
    if value then
      fields[#fields + 1] = name
      fields[#fields + 1] = value
    end
  end
  add('id', job)
  add('run_digest', field(own[1], 'digest'))
  add('engine', field(own[1], 'engine'))
  if own[2] then
    add('status', 'cancelled')
    add('finished_at', own[2])
    return fields
  end
  for _, name in ipairs({ 'status', 'attempts', 'progress', 'started_at', 'finished_at', 'error' }) do
    add(name, field(own[1], name))
  end
  add('result', with_result and field(own[1], 'result'))
  add('pieces', with_result and field(own[1], 'pieces'))
  return fields
end

-- Returns the run that needs a message. `points` is 0 unless the study is run in chunks.
local function open_run(run, digest, request, points, ...)
  call('HSET', key('run', run), 'format', FORMAT, 'digest', digest, 'attempts', 0, ...)
  call('SET', key('run', run, 'request'), request)
  call('HSET', key('in-flight'), digest, run)
  if points == '0' then
    enqueue(run, now, now + LEASE)
    return run
  end
  call('HSET', key('run', run), 'status', 'queued', 'points', points, 'next_point', 0, 'chunk_size', 1)
  count_done(run, 0)
  return add_chunk(run)
end

-- The same bytes are the same request even after an upgrade, which changes every digest.
local function replay(job, digest, body_hash)
  local first = call('HMGET', key('job', job), 'digest', 'body_hash')
  return (first[1] == digest or first[2] == body_hash) and { view(job, true), false } or 'reused'
end

-- Returns the job and the run that needs a message, if any; or a refusal: 'reused', 'full' or 'no room'.
function operations.submit(owner, job, new_run, model, digest, engine, request, points, retention, most_runs,
                           request_id, idempotency, body_hash)
  digest = owner .. ':' .. digest
  local earlier = idempotency ~= '' and call('GET', key('owner', owner, 'key', idempotency))
  if earlier and run_of(owner, earlier) then
    return replay(earlier, digest, body_hash)
  end
  if not make_room(JOBS_LEAVE) then
    return 'no room'
  end
  local cached = call('HGET', key('cache'), digest)
  local run = cached or call('HGET', key('in-flight'), digest) or new_run
  if run == new_run and call('HLEN', key('in-flight')) >= tonumber(most_runs) then
    return 'full'
  end
  call('HSET', key('counters'), 'format', FORMAT)
  call('HSET', key('job', job), 'format', FORMAT, 'owner', owner, 'model', model, 'run', run,
    'cached', cached and 1 or 0, 'created_at', now)
  call('ZADD', key('owner', owner, 'jobs'), call('HINCRBY', key('counters'), 'jobs:' .. owner, 1), job)
  call('HINCRBY', key('counters'), 'submitted', 1)
  if idempotency ~= '' then
    call('SET', key('owner', owner, 'key', idempotency), job)
    call('HSET', key('job', job), 'idempotency', idempotency, 'digest', digest, 'body_hash', body_hash)
  end
  if cached then
    call('HINCRBY', key('counters'), 'cache_hits', 1)
    call('ZADD', key('cache', 'use'), now, digest)
    retire(job, run, retention)
  else
    call('SADD', key('run', run, 'jobs'), job)
  end
  local unpublished = run == new_run
    and open_run(run, digest, request, points, 'model', model, 'engine', engine, 'job', job, 'request_id', request_id)
  return { view(job, true), unpublished }
end

function operations.get(owner, job)
  return run_of(owner, job) and view(job, true)
end

-- The job, and the finished chunks from the one that may hold `point` on, until they pass either bound.
function operations.rows(owner, job, point, most_points, most_bytes)
  local run = run_of(owner, job)
  if not run then
    return { false, {} }
  end
  local rows = key('run', run, 'rows')
  local rank = math.max(call('ZCOUNT', rows, '-inf', point) - 1, 0)
  local chunks, bytes = {}, 0
  while #chunks < 2 or bytes < tonumber(most_bytes) do
    local found = call('ZRANGE', rows, rank + #chunks, rank + #chunks, 'WITHSCORES')
    if #found == 0 then
      return { view(job, false), chunks, 1 }
    elseif #chunks > 1 and tonumber(found[2]) >= point + most_points then
      break
    end
    chunks[#chunks + 1] = found[1]
    bytes = bytes + #found[1]
  end
  return { view(job, false), chunks, 0 }
end

function operations.piece(owner, job, index)
  local run = run_of(owner, job)
  return run and call('HGET', key('run', run, 'pieces'), index)
end

function operations.page(owner, before, count)
  local jobs, last = {}, '(' .. before
  while true do
    local found = call('ZREVRANGEBYSCORE', key('owner', owner, 'jobs'), last, '-inf', 'WITHSCORES', 'LIMIT', 0, count + 1)
    if #found == 0 then
      return { jobs, false }
    end
    for i = 1, #found, 2 do
      local fields = view(found[i], false)
      if fields and #jobs == tonumber(count) then
        return { jobs, string.sub(last, 2) }
      end
      jobs[#jobs + 1] = fields or nil
      last = '(' .. found[i + 1]
    end
  end
end

function operations.cancel(owner, job, retention)
  local run = run_of(owner, job)
  if run and call('SREM', key('run', run, 'jobs'), job) == 1 then
    call('HSET', key('job', job), 'cancelled_at', now)
    for _, name in ipairs({ 'attempts', 'progress', 'started_at' }) do
      local value = field(run, name)
      if value then
        call('HSET', key('job', job), name, value)
      end
    end
    retire(job, run, retention)
    if call('SCARD', key('run', run, 'jobs')) == 0 then
      close(run, 'cancelled', retention)
    end
  end
  return run and view(job, true)
end

function operations.workers()
  return call('ZRANGEBYSCORE', key('workers'), now, '+inf')
end

function operations.figures()
  return { call('HGETALL', key('counters')), call('HLEN', key('in-flight')), #operations.workers() }
end
