# Postgres, the four services and an example worker. docs/deployment.md shows how to make the secrets and run a flow.
name: rhythm

x-image: &image
  build: .
  restart: unless-stopped
  # Longer than a drain may take.
  stop_grace_period: 30s

x-service: &service
  <<: *image
  environment:
    DATABASE_URL: postgres://rhythm:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/rhythm
    RHYTHM_TOKENS: admin:${ADMIN_TOKEN:?set it in .env},client:${CLIENT_TOKEN:?set it in .env},worker:${WORKER_TOKEN:?set it in .env}
    RHYTHM_PUBLIC_URL: ${RHYTHM_PUBLIC_URL:-}
    RHYTHM_CORS_ORIGINS: ${RHYTHM_CORS_ORIGINS:-}
  depends_on:
    postgres:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - "fetch('http://127.0.0.1:' + process.env.RHYTHM_HTTP_PORT + '/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"
    interval: 5s
    timeout: 5s
    start_period: 30s

services:
  postgres:
    image: postgres:17
    # Each copy of a service may hold 12 connections.
    command: [postgres, -c, max_connections=300]
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: rhythm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the image's first, temporary server does not listen on.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, rhythm]
      interval: 2s
      start_period: 30s

  # Docker picks the ports on the host, so that copies do not collide: `docker compose port gateway 7400` tells them.
  gateway:
    <<: *service
    command: [rhythm, serve, gateway]
    ports: ['127.0.0.1::7400', '127.0.0.1::7480']

  engine:
    <<: *service
    command: [rhythm, serve, engine]

  scheduler:
    <<: *service
    command: [rhythm, serve, scheduler]

  worker-host:
    <<: *service
    command: [rhythm, serve, worker-host]
    ports: ['127.0.0.1::7401']

  worker:
    <<: *image
    command: [node, examples/order/worker.mjs]
    environment:
      RHYTHM_WORKER_ADDRESS: worker-host:7401
      RHYTHM_TOKEN: ${WORKER_TOKEN:?set it in .env}
    depends_on:
      worker-host:
        condition: service_healthy

volumes:
  postgres:
