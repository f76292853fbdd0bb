-- Living within the server's maxmemory. The cache gives way first, and then new jobs are refused.

local CACHE_LEAVES = 0.25 -- the share of maxmemory that the cache keeps free
-- New jobs leave room for the messages and leases of those already accepted.
local JOBS_LEAVE = { share = 0.05, most_bytes = 16e6 }
-- Readiness asks for more, since a job's request is in memory, and counted, by the time that the job is judged.
local READY_LEAVES = { share = 0.1, most_bytes = 80e6 }

-- A full server refuses a script only at its first write, and never a deletion. So all that follows this is taken.
local function allow_past_maxmemory()
  call('DEL', key('probe'))
end

-- The bytes that are free, and maxmemory, which is 0 if there is none. Nothing if INFO is denied to this user.
local function free_memory()
  local info = redis.pcall('INFO', 'memory')
  local function figure(name)
    return type(info) == 'string' and tonumber(string.match(info, '\n' .. name .. ':(%d+)'))
  end
  local used, most = figure('used_memory'), figure('maxmemory')
  if used and most then
    return most - used + (figure('mem_not_counted_for_evict') or 0), most
  end
end

-- Shrinks the cache if memory is short, and returns whether `reserve` is free. It must come before any other write.
local function make_room(reserve)
  local free, most = free_memory()
  if not most then
    -- Then only a refusal shows that the server is full.
    local reply = redis.pcall('SET', key('probe'), '', 'XX')
    local is_full = type(reply) == 'table' and string.find(reply.err or '', 'OOM') ~= nil
    if is_full then
      evict_down_to(math.floor(counter('cache_bytes') / 2))
    end
    return not is_full
  end
  if most == 0 then
    return true
  end
  while free < CACHE_LEAVES * most and counter('cache_bytes') > 0 do
    -- Measured again each time, since a result that a job still needs frees nothing yet.
    evict_down_to(math.max(counter('cache_bytes') - math.ceil(CACHE_LEAVES * most - free), 0))
    free = free_memory()
  end
  return not reserve or free >= math.min(reserve.share * most, reserve.most_bytes)
end

function operations.make_room()
  return make_room(READY_LEAVES) and 1 or 0
end
