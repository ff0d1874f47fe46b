# For "promtool test rules": one daemon with which all is wrong, and one with which all is well.
rule_files: [../../config/prometheus-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="rohcd",instance="bad"}', values: 0x60 }
      - { series: 'up{job="rohcd",instance="good"}', values: 1x60 }
      - { series: 'rohcd_peer_up{instance="bad"}', values: 0x60 }
      - { series: 'rohcd_peer_up{instance="good"}', values: 1x60 }
      - { series: 'rohcd_problems{instance="bad",kind="rp_filter"}', values: 1x60 }
      - { series: 'rohcd_problems{instance="good",kind="rp_filter"}', values: 0x60 }
      - { series: 'rohcd_drops_total{instance="bad",reason="late"}', values: 0+300x60 }
      - { series: 'rohcd_drops_total{instance="good",reason="late"}', values: 0+30x60 }
      - { series: 'rohcd_packets_total{instance="bad",direction="sent"}', values: 0+6000x60 }
      - { series: 'rohcd_packets_total{instance="good",direction="sent"}', values: 0+6000x60 }
      - series: rohcd_peer_header_bytes_total{instance="bad",stage="original"}
        values: 0+100000x60
      - series: rohcd_peer_header_bytes_total{instance="bad",stage="compressed"}
        values: 0+90000x60
      - series: rohcd_peer_header_bytes_total{instance="good",stage="original"}
        values: 0+100000x60
      - series: rohcd_peer_header_bytes_total{instance="good",stage="compressed"}
        values: 0+10000x60
      - { series: 'process_start_time_seconds{job="rohcd",instance="bad"}', values: 0+60x60 }
      - { series: 'process_start_time_seconds{job="rohcd",instance="good"}', values: 7x60 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 50m
        exp_samples: [{ labels: '{instance="bad"}', value: 6 }]
