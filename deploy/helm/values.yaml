# docs/guides/kubernetes.md walks through these, and examples/ has values for each role.

# Build the image from the Dockerfile, and push it to a registry of your own.
image:
  repository: ""
  tag: ""             # default: the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []     # names of secrets

# The text of the grid file: pass `--set-file grid=grid.yaml`. It says who is a party and who a helper.
grid: ""

# A pod for each. List one member, or one party for each of your layers.
members: []
#  - name: bank            # as in the grid file, or `coordinator`
#    tlsSecret: bank-tls   # with ca.crt, tls.crt and tls.key. Default: NAME-tls
#    data: {}              # keys that overrule those below, such as a `query` for this layer alone
#    tables: {}            # likewise
#    tablesClaim: ""       # in place of the one below
#    serviceAnnotations: {}

# A party's `data`, as in its config file. Files are under /tables. The chart adds `share` if the grid deals IDs.
# Put texts and bin edges in quotes: Helm reads y as true, and 020 as 16.
data: {}
tables: {}            # further tables by name, as in the config file
tablesClaim: ""       # a PersistentVolumeClaim of yours, mounted read-only at /tables
databasePassword:     # for a PostgreSQL `data.database`
  secret: ""
  key: password

# A party's or helper's `policy`, as in its config file. Tuning may need more trees and bins than these allow.
# Helm merges yours into them, and `null` lifts one. cautious.yaml adds bounds on what answers tell.
policy:
  auto_join: false
  max_trees: 100
  max_bins: 32
  min_bin_rows: 10
  classify:
    max_ids: 1000
    ids_per_hour: 10000
    requests_per_minute: 600

# A party's pod requests, and is limited to, 384 + table_mb + sessions × memory_mb mebibytes.
# docs/guides/scaling.md has the rule for table_mb, and the other roles' limits.
memory_mb: 512
table_mb: 256         # for one pod's rows and records
sessions: 1           # how many trainings may run at once without passing the limit
cpu: "1"              # a request. There is no limit, since one throttled member holds up the whole grid

log: json
proxy: ""

# Each member's own volume, for models, checkpoints and the audit log. It outlives `helm uninstall`.
state:
  size: 10Gi
  storageClass: ""    # default: the cluster's

# How other members reach each pod. TLS must pass through untouched.
service:
  type: ClusterIP
  port: null          # default: that of the member's address in the grid file
  annotations: {}
  loadBalancerSourceRanges: []

# Prometheus metrics, on the headless service NAME-pod only.
metrics:
  enabled: false
  port: 9464

# As in a pod's spec. A database's CA, say, comes by a volume, a mount and PGSSLROOTCERT.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
