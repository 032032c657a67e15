# A trial hub on this machine: the API on 7070, AMQP on 5672, Jaeger on 16686. Its secrets are public.
name: tallyway

x-settings: &settings
  TALLY_SEED: trial-seed-that-everyone-can-read
  TALLY_POSTGRES: postgresql://tally:trial-only@postgres:5432/tally
  TALLY_RABBITMQ: amqp://tally:trial-only@rabbitmq:5672/
  OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4317
  # Jaeger takes traces only.
  OTEL_METRICS_EXPORTER: none
  OTEL_LOGS_EXPORTER: none

x-service: &service
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  environment: *settings
  depends_on:
    postgres: {condition: service_healthy}
    rabbitmq: {condition: service_healthy}
  healthcheck:
    # The image has no curl.
    test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/8080 && printf "GET /health/ready HTTP/1.0\r\n\r\n" >&3 && grep -q "^HTTP.* 200 " <&3']
    interval: 5s
    start_period: 60s

services:
  gateway:
    <<: *service
    command: [dotnet, Tallyway.Gateway.dll]
    environment: {<<: *settings, TALLY_OPERATOR_TOKEN: trial-operator-token, TALLY_TRACE_URL: "http://localhost:16686/trace/"}
    ports: ["127.0.0.1:7070:8080"]
  accounting:
    <<: *service
    command: [dotnet, Tallyway.Accounting.dll]
  routing:
    <<: *service
    command: [dotnet, Tallyway.Routing.dll]
  payments:
    <<: *service
    command: [dotnet, Tallyway.Payments.dll]
  history:
    <<: *service
    command: [dotnet, Tallyway.History.dll]
  transport:
    <<: *service
    command: [dotnet, Tallyway.Transport.dll]
  channels:
    <<: *service
    command: [dotnet, Tallyway.Channels.dll]
  chainwatcher:
    <<: *service
    command: [dotnet, Tallyway.ChainWatcher.dll]

  postgres:
    image: postgres:18
    restart: unless-stopped
    command: [-c, max_connections=500]
    environment: {POSTGRES_USER: tally, POSTGRES_PASSWORD: trial-only}
    volumes: [postgres:/var/lib/postgresql]
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, tally], interval: 2s, retries: 30}
  rabbitmq:
    image: rabbitmq:4.3.8-management
    restart: unless-stopped
    hostname: rabbitmq
    ports: ["127.0.0.1:5672:5672", "127.0.0.1:15672:15672"]
    volumes:
      - rabbitmq:/var/lib/rabbitmq
      - ./k8s/overlays/trial/rabbitmq.conf:/etc/rabbitmq/conf.d/50-tallyway.conf:ro
      - ./k8s/overlays/trial/rabbitmq-definitions.json:/etc/tallyway/rabbitmq-definitions.json:ro
    healthcheck: {test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/5672"], interval: 2s, retries: 60}
  jaeger:
    image: jaegertracing/jaeger:2.20.0
    restart: unless-stopped
    ports: ["127.0.0.1:16686:16686"]

volumes:
  postgres:
  rabbitmq:
