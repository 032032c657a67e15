# promtool test rules alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: A quiet hub raises nothing, and a chain that was handed over is not behind
    interval: 1m
    input_series:
      - {series: 'tally_partition_lag{tally_service="Accounting"}', values: 0x90}
      - {series: 'tally_chain_lag_seconds{tally_chain="1",instance="old"}', values: 150 150 stale}
      - {series: 'tally_chain_lag_seconds{tally_chain="1",instance="new"}', values: _ _ 150x88}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 80m, exp_samples: []}

  - name: Gas money is low
    interval: 1m
    input_series:
      - {series: 'tally_chain_gas_low{tally_chain="1"}', values: 0 1x10}
    alert_rule_test:
      - {alertname: TallywayGasLow, eval_time: 3m, exp_alerts: []}
      - alertname: TallywayGasLow
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, tally_chain: "1"}
            exp_annotations: {summary: The gas account on chain 1 cannot defend every channel.}

  - name: The first parked command counts
    interval: 1m
    input_series:
      - {series: 'tally_commands_parked_total{tally_code="not_found"}', values: _x20 1x20}
    alert_rule_test:
      - alertname: TallywayCommandsParked
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, tally_code: not_found}
            exp_annotations: {summary: "A bus command was parked. See 'tally parked list'."}
      - {alertname: TallywayCommandsParked, eval_time: 35m, exp_alerts: []}

  - name: No ledger runs
    interval: 1m
    alert_rule_test:
      - alertname: TallywayLedgerNotRunning
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, tally_service: Accounting}
            exp_annotations: {summary: "No replica runs Accounting. See 'tally status'."}
