# A bank and a shop, each with two layers, and the helper that they therefore need.
version: 2
coordinator: coordinator.notary.example:7000
dealing: sha256
parties:
  - {name: bank-1, column: 1, layer: 1, organisation: bank, address: "grid-1.bank.example:7000"}
  - {name: bank-2, column: 1, layer: 2, organisation: bank, address: "grid-2.bank.example:7000"}
  - {name: shop-1, column: 2, layer: 1, organisation: shop, address: "grid-1.shop.example:7000"}
  - {name: shop-2, column: 2, layer: 2, organisation: shop, address: "grid-2.shop.example:7000"}
helpers:
  - {name: notary, address: "helper.notary.example:7000"}
