global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Compose's DNS answers with every container of a service, so new workers are found by themselves.
scrape_configs:
  - job_name: wearplan
    authorization: {credentials_file: /tmp/read-token}
    dns_sd_configs:
      - {names: [web, worker], type: A, port: 8000, refresh_interval: 15s}

  - job_name: wearplan-demo
    authorization: {credentials_file: /tmp/read-token}
    dns_sd_configs:
      - {names: [demo], type: A, port: 8000}
