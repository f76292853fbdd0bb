-- For a task. Only the holder may write, so a task that lost its lease can do no harm.

local function take(run, holder)
  local newest = counter('newest_claimed')
  call('HSET', key('counters'), 'newest_claimed', math.max(newest, tonumber(field(run, 'queued_at'))))
  call('HSET', key('run', run), 'status', 'running', 'holder', holder, 'started_at', now)
  call('ZADD', key('due'), now + LEASE, run)
  return call('HINCRBY', key('run', run), 'attempts', 1)
end

function operations.claim(run, holder)
  if field(run, 'status') ~= 'queued' then
    return false
  end
  take(run, holder)
  return { field(run, 'model'), call('GET', key('run', run, 'request')) }
end

-- Returns the chunk that needs a message, if any, and then the claim: sweep, first, count and whether it is lost.
function operations.claim_chunk(chunk, holder, queue)
  if field(chunk, 'status') ~= 'queued' then
    return { false }
  end
  -- It lets those behind it go first, but only once, so that a busy queue cannot stop the sweep.
  if call('LLEN', queue) > 0 and call('HSETNX', key('run', chunk), 'yielded', 1) == 1 then
    enqueue(chunk, now, now + LEASE)
    return { chunk }
  end
  local sweep, attempts = field(chunk, 'sweep'), take(chunk, holder)
  local successor = (field(chunk, 'first') and trim or give_points)(chunk, sweep)
  call('HSET', key('run', sweep), 'attempts', math.max(number(sweep, 'attempts'), math.min(attempts, MAX_ATTEMPTS)))
  return { successor, sweep, number(chunk, 'first'), number(chunk, 'count'), attempts > MAX_ATTEMPTS and 1 or 0 }
end

-- The job and the request that began a run, or a chunk's sweep.
function operations.origin(run)
  return call('HMGET', key('run', field(run, 'sweep') or run), 'job', 'request_id')
end

function operations.request(run)
  return { field(run, 'model'), call('GET', key('run', run, 'request')) }
end

-- What the finished chunk of that rank stored, after its first point.
function operations.stored_chunk(run, rank)
  return call('ZRANGE', key('run', run, 'rows'), rank, rank)[1]
end

-- A later attempt writes over the pieces of an earlier one.
function operations.put_piece(run, holder, index, text)
  if not is_held(run, holder) then
    return 0
  end
  make_room()
  allow_past_maxmemory()
  call('HSET', key('run', field(run, 'sweep') or run, 'pieces'), index, text)
  return 1
end

function operations.report(run, holder, progress)
  if not is_held(run, holder) then
    return 0
  end
  if progress ~= '' then
    call('HSET', key('run', run), 'progress', progress)
  end
  return 1
end

-- An answer is kept even by a full server, which then starts no more work until it has room.
function operations.finish(run, holder, status, document, progress, engine, retention, budget, piece_bytes)
  make_room()
  allow_past_maxmemory()
  if operations.report(run, holder, progress) == 0 then
    return
  end
  run = field(run, 'sweep') or run -- a chunk that cannot even start fails its sweep, and one that joins ends it
  call('HSET', key('run', run), status == 'succeeded' and 'result' or 'error', document)
  if piece_bytes ~= '0' then
    call('HSET', key('run', run), 'pieces', piece_bytes)
  end
  close(run, status, retention)
  local rows = field(run, 'model') == 'sweep' and number(run, 'size') or 0
  remember(run, field(run, 'unrepeatable') and '' or engine, #document + piece_bytes + rows, tonumber(budget))
end

-- Stores the rows of the chunk's first `done` points. Returns a new chunk for the rest, or the one that ends the run.
function operations.finish_chunk(chunk, holder, rows, done, is_last, chunk_size, engine, retention, budget, most_time,
                                 too_slow)
  if not is_held(chunk, holder) then
    return false
  end
  make_room()
  allow_past_maxmemory()
  local sweep, first, left = field(chunk, 'sweep'), number(chunk, 'first'), number(chunk, 'count') - done
  call('ZADD', key('run', sweep, 'rows'), first, first .. '\n' .. rows)
  call('SREM', key('run', sweep, 'chunks'), chunk)
  call('ZREM', key('due'), chunk)
  local spent = call('HINCRBY', key('run', sweep), 'spent', now - number(chunk, 'started_at'))
  call('DEL', key('run', chunk))
  call('HSET', key('run', sweep), 'chunk_size', chunk_size)
  call('HINCRBY', key('run', sweep), 'size', #rows)
  if engine ~= field(sweep, 'engine') then
    call('HSET', key('run', sweep), 'unrepeatable', 1)
  end
  if is_last == '1' then
    done, left = done + left + stop_giving(sweep), 0
  end
  if count_done(sweep, done) == number(sweep, 'points') then
    return add_chunk(sweep, 'first', field(sweep, 'points'), 'count', 0)
  elseif spent > tonumber(most_time) then
    fail(sweep, too_slow, retention)
    return false
  end
  return left > 0 and add_chunk(sweep, 'first', first + done, 'count', left)
end
