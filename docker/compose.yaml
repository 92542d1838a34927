# docker compose -f docker/compose.yaml up
# RECORDING=/path/to/folder docker compose -f docker/compose.yaml --profile replay up
name: stnlive

x-stnlive: &stnlive
  image: stnlive
  build:
    context: ..
    dockerfile: docker/Dockerfile
  # On the host's own network, loopback means what it does without Docker: this machine only.
  network_mode: host
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    STNLIVE_SETTINGS: /etc/stnlive/theatre.toml

services:
  service:
    <<: *stnlive
    command: [serve]
    restart: unless-stopped
    stop_grace_period: 15s
    volumes:
      - journal:/var/lib/stnlive
      - ./theatre.toml:/etc/stnlive/theatre.toml:ro
    healthcheck:
      test: [CMD, stnlive, health, --timeout, "15"]
      interval: 10s
      timeout: 20s
      start_period: 120s

  replay:
    <<: *stnlive
    # Its own tag, or two builds at once would race for one.
    image: stnlive:replay
    profiles: [replay]
    command: [replay, /recording, --speed, "${SPEED:-1}"]
    depends_on:
      service:
        condition: service_healthy
    volumes:
      - ${RECORDING:-./recording}:/recording:ro
      - ./theatre.toml:/etc/stnlive/theatre.toml:ro
    healthcheck:
      disable: true

volumes:
  journal:
