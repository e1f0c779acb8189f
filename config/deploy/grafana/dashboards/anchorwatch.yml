apiVersion: 1
providers:
  - name: anchorwatch
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
