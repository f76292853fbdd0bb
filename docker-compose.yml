# GRIDCLEAR_API_KEYS=... docker compose up --build --scale worker=3

x-settings: &settings
  GRIDCLEAR_REDIS_URL: redis://redis:6379/0

x-gridclear: &gridclear
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *gridclear
    command: [gridclear, serve, --workers, "0"]
    environment:
      <<: *settings
      GRIDCLEAR_API_KEYS: ${GRIDCLEAR_API_KEYS:?set it to a list of secret keys}
    ports: ["127.0.0.1:8000:8000"]
    # Its health check is the image's.

  worker:
    <<: *gridclear
    command: [gridclear, worker, --workers, "2"]
    environment: *settings
    healthcheck:
      test: [CMD, python, -m, gridclear_service.worker_health]
      interval: 20s
      timeout: 10s
      start_period: 60s

  redis:
    image: redis:7
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes: ["jobs:/data"]
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      timeout: 3s
      start_period: 60s

volumes:
  jobs:
