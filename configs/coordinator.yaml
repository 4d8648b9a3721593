# The coordinator's config, with every key. Paths are relative to this file.
version: 1
grid: grid.yaml
state: state  # sessions and the public shape of each tree; made for its owner alone

tls:
  ca: ca.pem
  certificate: certificate.pem
  key: key.pem  # also what its operator's commands authenticate with

# The rest is optional.
listen: 0.0.0.0:7000  # where to bind. Default: its address in the grid file
proxy: null           # an HTTP CONNECT proxy, such as http://proxy.example:3128. `http_proxy` has no effect
log: text             # or json
metrics:              # for Prometheus, over mutual TLS. Default: off
  listen: 0.0.0.0:9464
  names: false        # matters only at a party
