# The cluster on one machine: POSTGRES_PASSWORD=... docker compose -f deploy/compose.yaml up --build
name: fitserve

x-fitserve: &fitserve
  build: { context: .., target: cpu }
  image: fitserve
  read_only: true
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  tmpfs: [/tmp]
  volumes: ["data:/data"]
  environment:
    FITSERVE_DATABASE_URL: postgres://fitserve:${POSTGRES_PASSWORD:?choose a password}@postgres/fitserve
    FITSERVE_QUEUE_URL: redis://redis:6379
    FITSERVE_ARTIFACTS_URL: /data/artifacts
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  api:
    <<: *fitserve
    command: [serve, --role=api]
    deploy: { replicas: 2 }
    # A port for each replica, on loopback, since no tokens are set.
    ports: ["127.0.0.1:8001-8002:8001", "127.0.0.1:8011-8012:8002"]

  worker:
    <<: *fitserve
    command: [serve, --role=worker]
    cpus: 2
    deploy: { replicas: 2 }

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: fitserve
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: { test: [CMD, pg_isready, --host=127.0.0.1, --username=fitserve], interval: 2s, retries: 30 }

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --maxmemory-policy, noeviction]
    healthcheck: { test: [CMD, redis-cli, ping], interval: 2s, retries: 30 }

volumes:
  data:
  postgres:
