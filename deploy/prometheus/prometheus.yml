# Scrapes the member `bank`. Each member needs a job of its own, since each has its own name and its own monitor.
global:
  scrape_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: gridid3-bank  # the rules look for jobs whose names begin with gridid3
    scheme: https
    tls_config:
      ca_file: ca.pem
      cert_file: monitor.crt
      key_file: monitor.key
      server_name: bank.party.gridid3  # for the coordinator: coordinator.gridid3
    static_configs:
      - targets: ["bank.example:9464"]  # its `metrics.listen`
