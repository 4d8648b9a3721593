# The grid file. Every member has a copy, and it holds no secret.
# Copies must agree on parties, cells, roles and dealing. Addresses may differ from host to host.
version: 3  # 2 is enough with two judges, and 1 without helpers and organisations

coordinator: coordinator.example:7000

# One party in every cell. A column's parties hold the same attributes of different people, and a layer's parties
# hold different attributes of the same people. The last column holds the label.
# A name has up to 24 lower-case letters, digits and inner hyphens. `organisation` is optional: roles that would let
# one organisation open another's data are then refused.
parties:
  - {name: bank-north, column: 1, layer: 1, address: "north.bank.example:7000", organisation: bank}
  - {name: cards-north, column: 2, layer: 1, address: "north.cards.example:7000", organisation: cards}
  - {name: bank-south, column: 1, layer: 2, address: "south.bank.example:7000", organisation: bank}
  - {name: cards-south, column: 2, layer: 2, address: "south.cards.example:7000", organisation: cards}

# Optional. Up to three members with no table, run by someone neutral, which only hold shares.
helpers:
  - {name: notary, address: "notary.example:7000", organisation: notary}

# Optional. `sha256` deals every ID to a layer by its hash, for organisations that each spread one table over a column.
# Every party then needs its `organisation`, and `data.share` in its config.
dealing: null

# Optional. The members that decide on shares. Any two together could open the pooled counts, so choose ones that
# would not work together. Three boost much faster than two, and ID3 uses the first two. Default: helpers, and failing
# those, opposite corners of the grid; in boosting, the trio if all layers have the same.
judges: [notary, cards-south, bank-north]

# Optional. For each layer, the three members that hold its shares under `sealed`. Two of them together could open
# that layer's table. Default: three helpers, or else the layer's last three parties, or its two and a third member.
# Two organisations with no third boost without a trio.
trios:
  - [notary, bank-north, cards-north]
  - [notary, bank-south, cards-south]

# Optional. Serial numbers of certificates to deny, in hex and in quotes. `partyd ca revoke` adds to the list, and a
# running daemon obeys it without a restart. "1f from CN=Bank CA" denies that serial of one CA alone.
revoked: []
