-- The layout of the job records. The files of this folder are joined into one script, in the order that
-- store.py gives, so that each operation is atomic. ARGV is: operation, its arguments.
--
-- A job is one caller's ticket; a run is one computation, which any number of jobs may share.
-- A sweep's run is never claimed. Its points go to chunks, which are runs with a lease each but no jobs.
-- One chunk with no points yet waits in the queue. Claiming it gives it points and queues the next, so a sweep
-- spreads to every free process, and never has a backlog of messages in front of other jobs.
-- A study whose periods nothing couples is run as a sweep of them. A last chunk, of no points, joins their results.
-- A sweep's last chunk writes its `result`, which is all but the rows. One of an earlier version has none.
-- Times are milliseconds on the server's clock, the one clock that all machines agree on.
-- Keys and fields are a stored format: add to them freely, but raise FORMAT to change one, keep reading the old
-- one, and add a sample of the new one to tests/workers/stored.
--
--   job:ID           hash    format, owner, model, run, cached, created_at, expires_at?, cancelled_at?,
--                            with an idempotency key: idempotency, digest, body_hash
--                            and once cancelled, its copy of the run's attempts, progress and started_at
--   run:ID           hash    format, model, digest, engine, status, attempts, queued_at, holder?, progress?,
--                            started_at?, finished_at?, result?, pieces?, error?, size?, needed_until?,
--                            and for the log, the job and the request_id that began it
--                            a sweep adds: points, next_point, done, chunks, chunk_size, spent?, lost?, unrepeatable?
--                            a chunk has: format, sweep, status, attempts, queued_at, holder?, started_at?, first?,
--                            count?, yielded?
--   run:ID:chunks    set     a sweep's unfinished chunks
--   run:ID:rows      zset    a finished chunk's first point and then its rows, one a line -> that point
--                            or for periods, until the run ends, that point and then what periods.py stores
--   run:ID:pieces    hash    0, 1, ... -> a piece of a long result's JSON. `result` is then an index of them
--   run:ID:request   string  the body as it was posted, until the run ends
--   run:ID:jobs      set     the jobs that still wait for the run
--   owner:O:jobs     zset    job -> its number, for paging. O stands for an API key, or is `anonymous`
--   owner:O:key:HASH string  the job of an idempotency key, for as long as the job is kept
--   jobs:expiry      zset    O:ID -> when the job leaves its owner's list
--   due              zset    unfinished run -> when the sweeper next looks at it; a running run's lease
--   in-flight, cache hash    digest -> run. A stored digest starts with O, so owners share no run
--   cache:use        zset    digest -> when it was last used
--   workers          zset    worker -> when it counts as gone
--   probe            never exists: a write to it changes nothing, and shows whether the server takes writes
--   counters         hash    format, cache_bytes, newest_claimed, jobs:O, submitted, cache_hits,
--                            and a histogram of ended runs: seconds:MODEL:STATUS:BOUND and :sum

local FORMAT = 1
local LEASE = 10000
local MAX_ATTEMPTS = 5
local MAX_LOST_POINTS = 5
local BATCH = 500
local ENTRY_BYTES = 1024 -- what a cached run costs beside its result

local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(...)
  return 'gridclear:' .. table.concat({ ... }, ':')
end

local function field(run, name)
  return call('HGET', key('run', run), name)
end

local function number(run, name)
  return tonumber(field(run, name) or 0)
end

local function counter(name)
  return tonumber(call('HGET', key('counters'), name) or 0)
end

local function is_held(run, holder)
  return field(run, 'status') == 'running' and field(run, 'holder') == holder
end

if counter('format') > FORMAT then
  return redis.error_reply('ERR its records have format ' .. counter('format') .. ', which needs a later gridclear')
end

local operations = {}
