-- A sweep's chunks.

local function add_chunk(sweep, ...)
  local chunk = sweep .. '.' .. call('HINCRBY', key('run', sweep), 'chunks', 1)
  call('HSET', key('run', chunk), 'format', FORMAT, 'sweep', sweep, 'attempts', 0, ...)
  call('SADD', key('run', sweep, 'chunks'), chunk)
  enqueue(chunk, now, now + LEASE)
  return chunk
end

local function count_done(sweep, points)
  local done = call('HINCRBY', key('run', sweep), 'done', points)
  call('HSET', key('run', sweep), 'progress', '{"done":' .. done .. ',"total":' .. field(sweep, 'points') .. '}')
  return done
end

-- Returns the next chunk, if points are left for one.
local function give_points(chunk, sweep)
  local first, points = number(sweep, 'next_point'), number(sweep, 'points')
  -- Chunks shrink towards the end, so that all processes finish together.
  local size, left = number(sweep, 'chunk_size'), points - first
  local count = math.min(size, left, math.ceil(math.max(left / 4, size / 8)))
  call('HSET', key('run', chunk), 'first', first, 'count', count)
  call('HSET', key('run', sweep), 'next_point', first + count, 'status', 'running')
  call('HSETNX', key('run', sweep), 'started_at', now)
  return first + count < points and add_chunk(sweep)
end

-- Points that a slow chunk gave back are shared out at the pace that it found. Returns the chunk with the rest.
local function trim(chunk, sweep)
  local first, count, size = number(chunk, 'first'), number(chunk, 'count'), number(sweep, 'chunk_size')
  if count <= size or number(chunk, 'attempts') > 1 then
    return false
  end
  call('HSET', key('run', chunk), 'count', size)
  return add_chunk(sweep, 'first', first + size, 'count', count - size)
end

-- No point is wanted that has not been given out. Returns how many those are.
local function stop_giving(sweep)
  local left = number(sweep, 'points') - number(sweep, 'next_point')
  call('HSET', key('run', sweep), 'next_point', field(sweep, 'points'))
  for _, chunk in ipairs(call('SMEMBERS', key('run', sweep, 'chunks'))) do
    if not field(chunk, 'first') then
      call('SREM', key('run', sweep, 'chunks'), chunk)
      call('ZREM', key('due'), chunk)
      call('DEL', key('run', chunk))
    end
  end
  return left
end

-- A chunk that keeps killing its process is halved until the point at fault is alone. That point's next claim
-- only writes its error. Returns false when the sweep should give up.
local function isolate(chunk, sweep, unpublished)
  local first, count = number(chunk, 'first'), number(chunk, 'count')
  if count > 1 then
    local half, attempts = math.floor(count / 2), MAX_ATTEMPTS - 1
    call('HSET', key('run', chunk), 'count', half, 'attempts', attempts)
    table.insert(unpublished, add_chunk(sweep, 'first', first + half, 'count', count - half, 'attempts', attempts))
    return true
  end
  return call('HINCRBY', key('run', sweep), 'lost', 1) <= MAX_LOST_POINTS
end
