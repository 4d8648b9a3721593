# The grid file. Every member has a copy, and it holds no secret.
# Copies must agree on parties, cells and roles. Addresses may differ from host to host.
version: 1

coordinator: coordinator.example:7000

# One party in every cell. A column's parties hold the same attributes of different people, and a layer's parties
# hold different attributes of the same people. The last column holds the label.
# A name has up to 24 lower-case letters, digits and inner hyphens.
parties:
  - {name: bank-north, column: 1, layer: 1, address: "north.bank.example:7000"}
  - {name: cards-north, column: 2, layer: 1, address: "north.cards.example:7000"}
  - {name: bank-south, column: 1, layer: 2, address: "south.bank.example:7000"}
  - {name: cards-south, column: 2, layer: 2, address: "south.cards.example:7000"}

# Optional. The two parties that decide on shares. Together they could open the pooled counts, so choose two that
# would not work together. Default: opposite corners of the grid.
judges: [bank-north, cards-south]

# Optional. For each layer, the three parties that hold its shares under `sealed`. Two of them together could open
# that layer's table. Default: the layer's last three parties, or its two and one of the next layer.
trios:
  - [bank-north, cards-north, bank-south]
  - [bank-south, cards-south, bank-north]

# Optional. Serial numbers of certificates to deny, in hex and in quotes. `partyd ca revoke` adds to the list, and a
# running daemon obeys it without a restart.
revoked: []
