# Prometheus alerts for meshd. They expect its scrape job to be called meshd.
groups:
  - name: meshd
    rules:
      - alert: MeshdDown
        expr: up{job="meshd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "meshd on {{ $labels.instance }} does not answer"

      - alert: MeshNodeAlone
        expr: meshd_nodes == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reaches no other node"

      - alert: MeshFlowNotReserved
        expr: meshd_flow_reserved == 0 or meshd_flow_member_reserved == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.flow }} goes as best effort; meshctl flows says why"

      # Measured delays are rounded up by as much as 5%.
      - alert: MeshFlowLate
        expr: meshd_flow_delay_p99_seconds > 1.05 * meshd_flow_delay_bound_seconds and meshd_flow_packets_total >= 400
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.flow }} is later than promised from {{ $labels.from }} to {{ $labels.to }}"

      - alert: MeshFlowLossy
        expr: |
          rate(meshd_flow_lost_packets_total[5m]) / rate(meshd_flow_packets_total[5m]) > 0.005
          and increase(meshd_flow_packets_total[5m]) >= 400
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.flow }} loses over 0.5% from {{ $labels.from }} to {{ $labels.to }}"

      - alert: MeshRefusesFlows
        expr: increase(meshd_refusals_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} was refused a flow; meshctl refusals says why"

      - alert: MeshdWarns
        expr: meshd_warnings > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} needs seeing to; meshctl status says why"

      - alert: MeshInterfaceDown
        expr: meshd_interface_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.interface }} is down on {{ $labels.instance }}"

      - alert: MeshOutOfSync
        expr: meshd_synced == 0 and meshd_nodes > 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a slotted link that can carry only best effort"

      - alert: MeshLinkWeak
        expr: avg_over_time(meshd_neighbor_delivery_ratio[5m]) < 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a weak link to {{ $labels.neighbor }}"

      - alert: MeshWrongKey
        expr: rate(meshd_drops_total{reason="bad_key"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} hears a node with another key"
