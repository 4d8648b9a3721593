# The bounds that `partyd init` writes on what a model's answers tell. Name this file before your own values.
policy:
  min_leaf_rows: 20  # and unless you set `learners`, both. Under `auto_join` you must name `boost` yourself
  min_l2: 1
  max_other_tests: 1000
  classify:
    askers: class-party  # the chart finds it in the grid file. Or list parties
    answers: [label, score]
    repeats_per_id: 4
