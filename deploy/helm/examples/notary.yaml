# A neutral organisation runs the helper and the coordinator. Neither has a table.
image: {repository: registry.notary.example/gridid3}
members:
  - name: notary
  - name: coordinator
service: {type: LoadBalancer}
