# Two layers from the same files, which both pods mount. The shop holds the label.
image: {repository: registry.shop.example/gridid3}  # built with EXTRAS=parquet
members:
  - name: shop-1
  - name: shop-2
data:
  file: customers.parquet
  records: applications.csv
  id: customer
  label: late
tablesClaim: exports
service: {type: LoadBalancer}
