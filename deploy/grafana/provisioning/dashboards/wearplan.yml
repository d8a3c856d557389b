apiVersion: 1

providers:
  - name: wearplan
    folder: wearplan
    type: file
    options: {path: /etc/grafana/dashboards}
