# A 3x3 grid that trains a model named `demo` on a generated bank example. See docs/guides/docker.md.

x-confined: &confined
  image: ${GRIDID3_IMAGE:-gridid3:local}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon: &daemon
  <<: *confined
  pull_policy: never  # `setup` builds it
  depends_on:
    setup: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, grid-healthy]
    interval: 15s
    timeout: 10s
    start_period: 60s

# A party joins `demo` as its operator would. Any other session waits for `partyd join`.
x-party: &party
  <<: *daemon
  command: [grid-start, partyd, join, demo, --yes]

services:
  # Makes the certificates and the example data, once. It alone sees every volume.
  setup:
    <<: *confined
    build:
      context: .
      args:
        BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim}
        EXTRAS: ${GRIDID3_EXTRAS:-}
    command: [python, -m, partyd.trial.volumes, /grid]
    network_mode: none
    volumes:
      - coordinator:/grid/coordinator
      - p11:/grid/p11
      - p12:/grid/p12
      - p13:/grid/p13
      - p21:/grid/p21
      - p22:/grid/p22
      - p23:/grid/p23
      - p31:/grid/p31
      - p32:/grid/p32
      - p33:/grid/p33

  coordinator:
    <<: *daemon
    command: [grid-start, coordinator, train, demo, --max-depth=4, --min-rows=150]
    volumes: ["coordinator:/data"]

  p11: {<<: *party, volumes: ["p11:/data"]}
  p12: {<<: *party, volumes: ["p12:/data"]}
  p13: {<<: *party, volumes: ["p13:/data"]}
  p21: {<<: *party, volumes: ["p21:/data"]}
  p22: {<<: *party, volumes: ["p22:/data"]}
  p23: {<<: *party, volumes: ["p23:/data"]}
  p31: {<<: *party, volumes: ["p31:/data"]}
  p32: {<<: *party, volumes: ["p32:/data"]}
  p33: {<<: *party, volumes: ["p33:/data"]}

networks:
  default: {internal: true}

volumes:
  coordinator:
  p11:
  p12:
  p13:
  p21:
  p22:
  p23:
  p31:
  p32:
  p33:
