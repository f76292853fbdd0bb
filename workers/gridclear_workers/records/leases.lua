-- For a worker's main process, and its supervisor.

-- Renews the leases of the given pairs of run and holder, and returns the holders whose run was cancelled.
function operations.beat(worker, ...)
  call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
  call('ZADD', key('workers'), now + LEASE, worker)
  local held, cancelled = { ... }, {}
  for i = 1, #held, 2 do
    local run, holder = held[i], held[i + 1]
    if is_held(run, holder) then
      call('ZADD', key('due'), now + LEASE, run)
    elseif field(run, 'status') == 'cancelled' and field(run, 'holder') == holder then
      cancelled[#cancelled + 1] = holder
    end
  end
  return cancelled
end

-- Returns the runs that need a new message.
function operations.sweep(queue, lost_problem, retention, budget)
  make_room()
  allow_past_maxmemory()
  -- The queue is first in, first out: a message is missing if the queue is empty or a later one was taken.
  local is_drained = call('LLEN', queue) == 0
  local newest = counter('newest_claimed')
  local unpublished = {}
  for _, run in ipairs(call('ZRANGEBYSCORE', key('due'), '-inf', now, 'LIMIT', 0, BATCH)) do
    local status, sweep = field(run, 'status'), field(run, 'sweep')
    local is_lost = status == 'running' and number(run, 'attempts') >= MAX_ATTEMPTS
    if not status or status == 'cancelled' then
      call('ZREM', key('due'), run)
    elseif is_lost and not (sweep and isolate(run, sweep, unpublished)) then
      fail(sweep or run, lost_problem, retention)
    elseif status == 'running' or is_drained or tonumber(field(run, 'queued_at')) < newest then
      enqueue(run, now, now + LEASE)
      unpublished[#unpublished + 1] = run
    else
      call('ZADD', key('due'), now + LEASE, run)
    end
  end
  for _, entry in ipairs(call('ZRANGEBYSCORE', key('jobs', 'expiry'), '-inf', now, 'LIMIT', 0, BATCH)) do
    local owner, job = string.match(entry, '(.*):(.*)')
    call('ZREM', key('owner', owner, 'jobs'), job)
    call('ZREM', key('jobs', 'expiry'), entry)
  end
  evict_down_to(tonumber(budget))
  return unpublished
end

-- The running runs of one process, or of all the processes of a worker.
local function held_by(name)
  local runs = {}
  for _, run in ipairs(call('ZRANGE', key('due'), 0, -1)) do
    if string.sub((field(run, 'holder') or '') .. '/', 1, #name + 1) == name .. '/' then
      runs[#runs + 1] = run
    end
  end
  return runs
end

-- Once a process or a worker is known to be dead, its leases need not be waited out.
function operations.lapse(name)
  call('ZREM', key('workers'), name)
  for _, run in ipairs(held_by(name)) do
    call('ZADD', key('due'), 0, run)
  end
end

-- Once a worker was stopped on purpose: the runs go back, and the attempt does not count.
function operations.release(worker)
  call('ZREM', key('workers'), worker)
  for _, run in ipairs(held_by(worker)) do
    call('HINCRBY', key('run', run), 'attempts', -1)
    enqueue(run, 0, 0)
  end
end
