# A hub that proves by itself, behind a proxy on this machine that adds TLS. docs/deployment.md has the steps.
services:
  hub:
    image: ${ZKV_IMAGE:-zkv:latest}
    user: "${ZKV_USER:-65532:65532}"
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # A core dump would hold rows.
    ulimits: {core: 0}
    stop_grace_period: 30s
    environment:
      - OTEL_EXPORTER_OTLP_ENDPOINT
    command: >-
      hub serve --listen 0.0.0.0:8080 --state /var/lib/zkv --health 127.0.0.1:7401 --log-format json ${ZKV_OPTIONS:-}
    healthcheck:
      test: [CMD, /usr/local/bin/zkv, cluster, health, "127.0.0.1:7401"]
      interval: 5s
    # A proof keeps within this memory.
    mem_limit: ${ZKV_HUB_MEMORY:-8g}
    ports:
      - ${ZKV_PUBLISH:-127.0.0.1:8080}:8080
    volumes:
      - ${ZKV_HOME:?set ZKV_HOME to the folder that holds the folder hub}/hub:/var/lib/zkv
