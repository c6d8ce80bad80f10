# Flow a-1 keeps its promise, a-2 is late and a-3 is lossy.
rule_files: [../../../examples/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'meshd_flow_delay_bound_seconds{flow="a-1",from="a",to="b"}', values: 0.06x10}
      - {series: 'meshd_flow_delay_p99_seconds{flow="a-1",from="a",to="b"}', values: 0.062x10}
      - {series: 'meshd_flow_packets_total{flow="a-1",from="a",to="b"}', values: 0+3000x10}
      - {series: 'meshd_flow_lost_packets_total{flow="a-1",from="a",to="b"}', values: 0+10x10}
      - {series: 'meshd_flow_delay_bound_seconds{flow="a-2",from="a",to="b"}', values: 0.06x10}
      - {series: 'meshd_flow_delay_p99_seconds{flow="a-2",from="a",to="b"}', values: 0.07x10}
      - {series: 'meshd_flow_packets_total{flow="a-2",from="a",to="b"}', values: 0+3000x10}
      - {series: 'meshd_flow_packets_total{flow="a-3",from="a",to="b"}', values: 0+3000x10}
      - {series: 'meshd_flow_lost_packets_total{flow="a-3",from="a",to="b"}', values: 0+30x10}
      - {series: 'meshd_refusals_total{instance="a"}', values: 0 0 0 0 0 0 1 1 1 1 1}
    alert_rule_test:
      - eval_time: 10m
        alertname: MeshFlowLate
        exp_alerts:
          - exp_labels: {severity: critical, flow: a-2, from: a, to: b}
            exp_annotations: {summary: a-2 is later than promised from a to b}
      - eval_time: 10m
        alertname: MeshFlowLossy
        exp_alerts:
          - exp_labels: {severity: critical, flow: a-3, from: a, to: b}
            exp_annotations: {summary: a-3 loses over 0.5% from a to b}
      - eval_time: 5m
        alertname: MeshRefusesFlows
      - eval_time: 7m
        alertname: MeshRefusesFlows
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a was refused a flow; meshctl refusals says why}
