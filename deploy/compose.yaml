# A coordinator and its workers on one machine. docs/deployment.md has the steps.
x-service: &service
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
  healthcheck:
    test: [CMD, /usr/local/bin/zkv, cluster, health, "127.0.0.1:7401"]
    interval: 5s

services:
  coordinator:
    <<: *service
    command: >-
      coordinator --listen 0.0.0.0:7400 --credentials /etc/zkv --state /var/lib/zkv --store-key /etc/store.key
      --idle-timeout ${ZKV_IDLE_TIMEOUT:-10} --health 127.0.0.1:7401 --log-format json
    ports:
      - ${ZKV_PUBLISH:-127.0.0.1:7400}:7400/udp
    volumes:
      - ${ZKV_HOME:?set ZKV_HOME to the folder that holds credentials and state}/credentials/coordinator:/etc/zkv:ro
      # In this form a missing file is an error, and Docker makes no folder in its place.
      - {type: bind, source: "${ZKV_HOME}/store.key", target: /etc/store.key, read_only: true}
      - ${ZKV_HOME}/state:/var/lib/zkv

  worker:
    <<: *service
    command: >-
      worker --coordinator coordinator:7400 --credentials /etc/zkv
      --health 127.0.0.1:7401 --log-format json
    # A worker offers these cores, and four fifths of this memory.
    cpus: ${ZKV_WORKER_CPUS:-1}
    mem_limit: ${ZKV_WORKER_MEMORY:-4g}
    volumes:
      - ${ZKV_HOME}/credentials/worker:/etc/zkv:ro
