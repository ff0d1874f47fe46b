# Example alerts, for "rule_files" in prometheus.yml. They take the scrape job to be named rohcd.
groups:
  - name: rohcd
    rules:
      - alert: RohcdDown
        expr: up{job="rohcd"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: rohcd at {{ $labels.instance }} does not answer

      - alert: RohcdPeerDown
        expr: rohcd_peer_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Peer {{ $labels.peer }} of {{ $labels.instance }} is not up

      - alert: RohcdProblem
        expr: rohcd_problems{kind!~"peer_(silent|unanswered|unresolved|negotiating)"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.kind }} at {{ $labels.instance }}; "rohcd status" has the fix'

      - alert: RohcdDropping
        expr: >
          sum without (reason) (rate(rohcd_drops_total{reason!~"not_for_us|unknown_sender|duplicate"}[5m]))
          > 0.01 * sum without (direction) (rate(rohcd_packets_total[5m])) + 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: rohcd at {{ $labels.instance }} drops more than 1% of its packets

      - alert: RohcdPoorCompression
        expr: >
          rate(rohcd_peer_header_bytes_total{stage="compressed"}[15m]) > 100
          and ignoring (stage)
          rate(rohcd_peer_header_bytes_total{stage="compressed"}[15m])
          > ignoring (stage) 0.8 * rate(rohcd_peer_header_bytes_total{stage="original"}[15m])
        for: 30m
        labels: { severity: info }
        annotations:
          summary: Headers to {{ $labels.peer }} shrink by less than 20%; see "rohcd flows"

      - alert: RohcdRestarting
        expr: changes(process_start_time_seconds{job="rohcd"}[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: rohcd at {{ $labels.instance }} keeps restarting
