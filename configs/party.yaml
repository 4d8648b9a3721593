# A party's config, with every key. Paths are relative to this file. `partyd init` writes a shorter one.
version: 1
party: cards-north  # its name in the grid file
grid: grid.yaml
state: state        # models, checkpoints and the audit log; made for its owner alone

tls:
  ca: ca.pem
  certificate: certificate.pem
  key: key.pem      # also what its operator's commands authenticate with

data:
  file: data.csv        # delimited text, gzipped or not, .xlsx or Parquet
  id: customer          # names a person within this layer. Or several columns: [branch, account]
  label: fraud          # in the grid's last column, and only there
  records: records.csv  # optional: new cases to classify
  share: null           # under the grid file's `dealing`, its layer and the number of layers: {layer: 1, of: 2}

  # Or either table from a database. The password is in PGPASSWORD or ~/.pgpass.
  database: null        # postgresql://scorer@db.example/crm, or sqlite:///crm.db
  query: null           # in place of `file`: select * from customers_2025
  records_query: null   # in place of `records`: select * from applications
  lookup_seconds: 10    # to connect, and to find one request's records
  read_seconds: 600     # for each batch of a whole table

  # Optional. Each of these overrules what the reader would work out. `partyd check` shows the result.
  encoding: cp1252
  separator: ";"        # one character, or tab
  sheet: null           # of a workbook
  header: true          # false names the columns column1, column2 and so on
  header_line: 1
  decimal: ","          # or "."
  date_order: dmy       # or mdy, ymd
  first_year: 1940      # two-digit years fall in the century that starts here
  missing: [n/a, "?"]   # read as the empty value
  respell:              # what this party's texts are read as, to match the other layers'
    fraud: {"True": "yes", "False": "no"}
  ignore: [name, email]
  verbatim: [tariff]    # columns in which 1.1 and 1.10 are different values
  kinds:                # nominal, number or date
    postcode: nominal
  edges:                # fixed bins, in place of those found from the pooled column
    card_spend: [100, 500, 2000]
    card_issued: [2020-01-01, 2023-01-01]
  fold_case: true       # `Yes` and `yes` are one value

  # Optional, in the last column, and the same in all its layers. It rules out --weighted and --task regress.
  label_epsilon: 2      # train on randomized labels. The smaller, the more private

  # Optional, for boosting. Each is used only in a session that has its term.
  weight: exposure      # --weighted: the column of each row's weight. In the last column only
  validation: recent    # --validation marked: the column that marks rows to hold out. In the last column only
  monotone:             # --monotone: increasing or decreasing
    card_spend: increasing
  reasons:              # --explain: the words in which `partyd explain` may name an attribute. Default: this party's name
    card_spend: High spending on cards

# Optional: further tables for `--table N=NAME`, whose keys replace those of `data`.
tables:
  wide:
    file: wide.csv
    records: wide-records.csv

# The rest is optional. This party's own daemon enforces its policy. A list left empty is refused: `[]` means nobody.
policy:
  auto_join: false      # true joins any session within these bounds, without `partyd join`
  learners: [id3, boost]  # default: both, but `auto_join` joins only id3, and a least size refuses boost
  terms: [validation, early_stopping, seed, sample_tests, keep_unmatched, weighted, monotone, explain]
                        # default: all, but `auto_join` joins none of them
  protocols: [sealed]   # default: also horizontal, vertical-merge and horizontal-merge
  min_rows: 20          # the least --min-rows that it accepts for id3. Default: 0
  min_leaf_rows: 20     # the same for --min-leaf-rows
  max_depth: 6          # the greatest --max-depth that it accepts. Default: no bound
  max_trees: 100        # the same for --trees
  max_bins: 32          # and for --bins
  min_bin_rows: 10      # the fewest pooled rows for each bin. Default: 0
  min_l2: 1             # the least --l2; with weights, --l2 over the greatest weight. Default: no bound
  max_other_tests: 2000 # the most tests, or under id3 values, that any other column may bring. Default: no bound
  min_overlap: 0.2      # the least share of the layer's smallest table that all its parties must hold
  min_overlap_rows: 100 # the same, in rows. Default: 0
  quick_alignment: false  # true matches IDs faster, but one party learns the shared ones even if those two refuse
  classify:
    askers: [cards-north, bank-north]  # parties that may classify through this one. Default: the whole layer
    clients: [scoring]                 # its own clients that may classify. Default: all with a certificate
    max_ids: 1000                      # in one request. Default: no bound
    ids_per_hour: 10000                # for each asker or client. Default: no bound
    requests_per_minute: 600           # for each asker or client. Default: no bound
    training_rows: false               # true answers for the training rows, which gives away their labels
    facts: false                       # true answers requests that bring the asker's own attributes
    answers: [label, score]            # what may be opened to an asker. This is the default
    margin_step: 0.25                  # a power of two up to 1, to which margins are rounded. Default: 1/256
    repeats_per_id: 4                  # how often one asker may ask about one ID in 30 days. Default: no bound

memory_mb: 512        # sizes the batches of training
listen: 0.0.0.0:7000  # where to bind. Default: its address in the grid file
proxy: null           # an HTTP CONNECT proxy, such as http://proxy.example:3128. `http_proxy` has no effect
log: text             # or json
metrics:              # for Prometheus, over mutual TLS. Default: off
  listen: 0.0.0.0:9464
  names: false        # whether the counts of drift name models and attributes
audit:
  rotate_mb: 64       # the size at which the audit log begins a new file
  keep_files: null    # how many rotated files to keep. Default: all
