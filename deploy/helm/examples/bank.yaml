# Two layers from one database. Each pod keeps its own share of what the query gives.
image: {repository: registry.bank.example/gridid3}  # built with EXTRAS=postgresql
members:
  - name: bank-1
  - name: bank-2
data:
  database: postgresql://scorer@db.bank.example/crm
  query: select * from customers
  records_query: select * from applications
  id: customer
databasePassword: {secret: crm}
service: {type: LoadBalancer}
metrics: {enabled: true}
