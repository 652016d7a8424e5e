# Untested: no container engine has run this file.
# Set POSTGRES_PASSWORD and PAIL_ADMIN_TOKEN in .env, each to the output of `openssl rand -hex 24`.
services:
  pail:
    build: .
    init: true
    restart: unless-stopped
    # Requests get 30 seconds to finish.
    stop_grace_period: 45s
    ports:
      - "127.0.0.1:4000:4000"
    environment:
      DATABASE_URL: postgresql://pail:${POSTGRES_PASSWORD:?}@postgres:5432/pail
      PAIL_ADMIN_TOKEN: ${PAIL_ADMIN_TOKEN:?}
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:18
    restart: unless-stopped
    command: postgres -c max_connections=200 -c max_locks_per_transaction=512 -c random_page_cost=1.1
    shm_size: 1gb
    environment:
      POSTGRES_USER: pail
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, since the image's first start serves on its socket alone before it is done.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=pail"]
      interval: 2s
      retries: 30

volumes:
  postgres:
