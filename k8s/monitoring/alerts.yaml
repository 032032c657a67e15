# For Prometheus's rule_files, or the spec of a PrometheusRule. It expects the pods to be scraped as the job "tallyway".
groups:
  - name: tallyway
    rules:
      - alert: TallywayReplicaDown
        expr: up{job="tallyway"} == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: TallywayLedgerNotRunning
        expr: absent(tally_partition_lag{tally_service="Accounting"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No replica runs Accounting. See 'tally status'."}
      - alert: TallywayUnavailable
        expr: sum by (tally_code) (rate(tally_refusals_total{tally_code=~"unavailable|overloaded"}[1m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "Requests keep getting {{ $labels.tally_code }}."}
      - alert: TallywayInternalErrors
        # A counter that has just appeared has no rate yet.
        expr: >-
          increase(tally_refusals_total{tally_code="internal_error"}[10m]) > 0
          or (tally_refusals_total{tally_code="internal_error"} unless tally_refusals_total offset 10m)
        labels: {severity: warning}
        annotations: {summary: "A request met a fault in the hub. Its log has the cause."}
      - alert: TallywayPaymentsSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(tally_payment_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "More than one payment in a hundred takes over a second."}
      - alert: TallywayPaymentsStuck
        expr: sum by (tally_partition) (tally_sagas_stuck{tally_service="Payments"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Payments in {{ $labels.tally_partition }} stay pending. Each says what it waits for."}
      - alert: TallywayPartitionBehind
        expr: min_over_time(tally_partition_lag[2m]) > 1000
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.tally_service }} is behind in {{ $labels.tally_partition }}."}
      - alert: TallywayCommandsParked
        expr: >-
          increase(tally_commands_parked_total[10m]) > 0
          or (tally_commands_parked_total unless tally_commands_parked_total offset 10m)
        labels: {severity: warning}
        annotations: {summary: "A bus command was parked. See 'tally parked list'."}
      - alert: TallywayChainBehind
        # A finalized block is a quarter of an hour old at best.
        expr: tally_chain_lag_seconds > 2700
        labels: {severity: critical}
        annotations: {summary: "Chain {{ $labels.tally_chain }} has not been read for 45 minutes."}
      - alert: TallywayChainTrouble
        expr: tally_chain_trouble == 1
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "Chain {{ $labels.tally_chain }} is in trouble. See 'tally chain list'."}
      - alert: TallywayGasLow
        expr: tally_chain_gas_low == 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The gas account on chain {{ $labels.tally_chain }} cannot defend every channel."}
      - alert: TallywayPayoutBlocked
        expr: tally_chain_blocked > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Chain {{ $labels.tally_chain }} refuses a payout. See 'tally chain list'."}
