# For `promtool test rules`. Each alert is shown to stay quiet on healthy figures, and to fire on sick ones.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy installation raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="wearplan",instance="a"}', values: 1x30 0 1x60}
      - {series: 'wearplan_ready{job="wearplan",dependency="redis"}', values: 1x30 0 1x60}
      - {series: 'wearplan_consumer_lag_records{job="wearplan",partition="0"}', values: 40x90}
      - {series: 'wearplan_events_total{job="wearplan",outcome="accepted"}', values: 0+100x90}
      - {series: 'wearplan_events_total{job="wearplan",outcome="rejected"}', values: 0+1x90}
      - {series: 'wearplan_backlog_delay_seconds{job="wearplan",stage="plan"}', values: 2x30 400 2x60}
      - {series: 'wearplan_outbox_delay_seconds{job="wearplan",follower="kafka"}', values: 1x90}
      - {series: 'wearplan_solve_errors_total{job="wearplan"}', values: 3x90}
      - {series: 'wearplan_store_memory_bytes{job="wearplan"}', values: 70x90}
      - {series: 'wearplan_store_memory_limit_bytes{job="wearplan"}', values: 100x90}
      - {series: 'wearplan_latest_event_timestamp_seconds{job="wearplan"}', values: -260000x90}
      - {series: 'wearplan_waiting_deliveries{job="wearplan",destination="odoo"}', values: 2x90}
      - {series: 'wearplan_deliveries_total{job="wearplan",destination="odoo",outcome="delivered"}', values: 0+1x90}
      - {series: 'wearplan_failed_deliveries{job="wearplan",destination="odoo"}', values: 0x90}
      - {series: 'wearplan_read_back_errors_total{job="wearplan",destination="odoo"}', values: 0x10 1x80}
      - {series: 'wearplan_overdue_positions{job="wearplan"}', values: 1x90}
      - {series: 'wearplan_parts_to_order{job="wearplan"}', values: 0x90}
      - {series: 'wearplan_order_warnings{job="wearplan",destination="odoo"}', values: 0x90}
      - {series: 'wearplan_problem{job="wearplan",component="jobs",code="planning",severity="critical"}', values: _x30 1 stale}
      - {series: 'wearplan_source_lag_seconds{job="wearplan",source="erp"}', values: 300x90}
      - {series: 'wearplan_source_errors_total{job="wearplan",source="erp",cause="key_rejected"}', values: 2x90}
      - {series: 'wearplan_source_errors_total{job="wearplan",source="erp",cause="unavailable"}', values: 0x10 2x80}
      - {series: 'wearplan_order_review_delay_seconds{job="wearplan",destination="odoo"}', values: 0 20 0 70 0x86}
      - {series: 'wearplan_part_life_changed{job="wearplan",part="seal"}', values: 1x20 stale}
      - {series: 'wearplan_units_unread{job="wearplan",part="pad"}', values: 1x20 0x70}
      - {series: 'wearplan_unplaced_assets{job="wearplan"}', values: 1x20 0x70}
      # One rejection in two events is a high share, but not many.
      - {series: 'wearplan_events_total{job="quiet",outcome="accepted"}', values: 0x10 1x80}
      - {series: 'wearplan_events_total{job="quiet",outcome="rejected"}', values: 0x10 1x80}
      - {series: 'wearplan_consumer_lag_records{job="quiet",partition="0"}', values: 0x90}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[90m])', eval_time: 90m, exp_samples: []}

  - name: no worker at all
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{alertname="WearplanDown"}', value: 1}]

  - name: a worker vanishes while another goes on
    interval: 1m
    input_series:
      - {series: 'up{job="wearplan",instance="a"}', values: 1x120}
      - {series: 'up{job="wearplan",instance="b"}', values: 1x20 stale}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 24m
        exp_samples: [{labels: '{alertname="WearplanDown",instance="b"}', value: 1}]
      - {expr: ALERTS, eval_time: 90m, exp_samples: []}

  - name: a worker is replaced by one at another address, with an overlap
    interval: 1m
    input_series:
      - {series: 'up{job="wearplan",instance="a"}', values: 1x60}
      - {series: 'up{job="wearplan",instance="b"}', values: 1x20 stale}
      - {series: 'up{job="wearplan",instance="c"}', values: _x19 1x41}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS[60m])', eval_time: 60m, exp_samples: []}

  - name: each fault raises its alert, once
    interval: 1m
    input_series:
      - {series: 'up{job="wearplan",instance="a"}', values: 0x90}
      - {series: 'up{job="wearplan",instance="b"}', values: 1x90}
      - {series: 'wearplan_ready{job="wearplan",instance="b",dependency="redis"}', values: 0x90}
      - {series: 'wearplan_ready{job="wearplan",instance="c",dependency="redis"}', values: 0x90}
      - {series: 'wearplan_problem{job="wearplan",instance="b",component="redis",code="unavailable",severity="critical"}', values: 1x90}
      - {series: 'wearplan_problem{job="wearplan",instance="b",component="kafka",code="data_lost",severity="critical"}', values: 1x90}
      - {series: 'wearplan_problem{job="wearplan",instance="c",component="kafka",code="data_lost",severity="critical"}', values: 1x90}
      - {series: 'wearplan_consumer_lag_records{job="wearplan",partition="0"}', values: 40x90}
      - {series: 'wearplan_events_total{job="wearplan",outcome="accepted"}', values: 0+10x50 500x40}
      - {series: 'wearplan_events_total{job="wearplan",outcome="rejected"}', values: 0+1x50 50x40}
      - {series: 'wearplan_backlog_delay_seconds{job="wearplan",stage="plan"}', values: 0+60x90}
      - {series: 'wearplan_outbox_delay_seconds{job="wearplan",follower="kafka"}', values: 0+60x90}
      - {series: 'wearplan_solve_errors_total{job="wearplan"}', values: 0x50 1x40}
      - {series: 'wearplan_store_memory_bytes{job="wearplan"}', values: 85x90}
      - {series: 'wearplan_store_memory_limit_bytes{job="wearplan"}', values: 100x90}
      - {series: 'wearplan_latest_event_timestamp_seconds{job="wearplan"}', values: -345000x90}
      - {series: 'wearplan_waiting_deliveries{job="wearplan",destination="odoo"}', values: 2x90}
      - {series: 'wearplan_deliveries_total{job="wearplan",destination="odoo",outcome="delivered"}', values: 7x90}
      - {series: 'wearplan_deliveries_total{job="wearplan",destination="odoo",outcome="retried"}', values: 0+1x90}
      - {series: 'wearplan_failed_deliveries{job="wearplan",destination="odoo"}', values: 1x90}
      - {series: 'wearplan_read_back_errors_total{job="wearplan",destination="odoo"}', values: 0+1x90}
      - {series: 'wearplan_parts_to_order{job="wearplan"}', values: 2x90}
      - {series: 'wearplan_order_review_delay_seconds{job="wearplan",destination="odoo"}', values: 0+60x90}
      - {series: 'wearplan_part_life_changed{job="wearplan",part="seal"}', values: 1x90}
      - {series: 'wearplan_units_unread{job="wearplan",part="pad"}', values: 2x90}
      - {series: 'wearplan_unplaced_assets{job="wearplan"}', values: 1x90}
      - {series: 'wearplan_order_warnings{job="wearplan",destination="odoo"}', values: 1x90}
      - {series: 'wearplan_source_lag_seconds{job="wearplan",source="erp"}', values: 0+60x90}
      - {series: 'wearplan_source_errors_total{job="wearplan",source="erp",cause="key_rejected"}', values: 0+1x90}
      - {series: 'wearplan_source_errors_total{job="wearplan",source="erp",cause="unavailable"}', values: 0+1x90}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="WearplanDown"}', value: 1}
          - {labels: '{alertname="WearplanNotReady"}', value: 1}
          - {labels: '{alertname="WearplanProblem"}', value: 1}
          - {labels: '{alertname="WearplanIntakeStalled"}', value: 1}
          - {labels: '{alertname="WearplanPlanningStalled"}', value: 1}
          - {labels: '{alertname="WearplanPublishingStalled"}', value: 1}
          - {labels: '{alertname="WearplanSolveFailing"}', value: 1}
          - {labels: '{alertname="WearplanStoreFilling"}', value: 1}
          - {labels: '{alertname="WearplanFeedSilent"}', value: 1}
          - {labels: '{alertname="WearplanManyRejections"}', value: 1}
          - {labels: '{alertname="WearplanDeliveryFailing"}', value: 1}
          - {labels: '{alertname="WearplanDeliveryGivenUp"}', value: 1}
          - {labels: '{alertname="WearplanReadBackFailing"}', value: 1}
          - {labels: '{alertname="WearplanOrdersNeedAttention"}', value: 1}
          - {labels: '{alertname="WearplanSourceLagging"}', value: 1}
          - {labels: '{alertname="WearplanSourceKeyRejected"}', value: 1}
          - {labels: '{alertname="WearplanSourceFailing"}', value: 1}
          - {labels: '{alertname="WearplanShortOfSpares"}', value: 1}
          - {labels: '{alertname="WearplanOrderReviewLate"}', value: 1}
          - {labels: '{alertname="WearplanLifeChanged"}', value: 1}
          - {labels: '{alertname="WearplanReadingsStopped"}', value: 1}
          - {labels: '{alertname="WearplanReadingsUnplaced"}', value: 1}
    alert_rule_test:
      - alertname: WearplanStoreFilling
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job: wearplan, severity: warning}
            exp_annotations:
              summary: Redis has used 85% of its memory.
              action: Raise maxmemory. A full Redis takes no more events.

  - name: overdue work is told after a day, though the figure moved to another worker meanwhile
    interval: 1m
    input_series:
      - {series: 'wearplan_overdue_positions{job="wearplan",instance="a"}', values: 3x700 stale}
      - {series: 'wearplan_overdue_positions{job="wearplan",instance="b"}', values: _x704 3x800}
    alert_rule_test:
      - {alertname: WearplanWorkOverdue, eval_time: 23h, exp_alerts: []}
      - alertname: WearplanWorkOverdue
        eval_time: 24h5m
        exp_alerts:
          - exp_labels: {job: wearplan, severity: warning}
            exp_annotations:
              summary: "Positions past their due date: 3."
              action: Open the page's due list. Schedule the swaps, or record those that are already done.
