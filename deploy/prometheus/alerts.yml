# A figure that all workers share moves to another worker when one restarts. Rules that wait long look back
# ten minutes, and drop the instance, so that the move does not start their wait again.
groups:
  - name: wearplan-operators
    rules:
      # A worker that service discovery has dropped has no `up` at all. It counts as down for an hour, unless
      # another has taken its place. An extra worker that ran for under five minutes, in a restart, does not.
      - alert: WearplanDown
        expr: >-
          up{job="wearplan"} == 0
          or absent(up{job="wearplan"})
          or (max_over_time(up{job="wearplan"}[1h]) unless up{job="wearplan"})
            and on (job) count by (job) (up{job="wearplan"})
              < max_over_time(min_over_time(count by (job) (up{job="wearplan"})[5m:1m])[1h:1m])
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A worker does not answer scrapes, has vanished, or there is none.
          action: Read the worker's log. If it runs, check that Prometheus has the read token. If you removed it on purpose, silence this for an hour.

      - alert: WearplanNotReady
        expr: min by (job, dependency) (wearplan_ready) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A worker cannot use {{ $labels.dependency }}.
          action: Ask the worker's /readyz for the cause. It resumes by itself once that is mended.

      - alert: WearplanProblem
        expr: max by (job, component, code, severity) (wearplan_problem{code!="unavailable"})
        for: 2m
        annotations:
          summary: "{{ $labels.component }} has the problem {{ $labels.code }}."
          action: A worker's /readyz and its log give the cause and the cure.

      - alert: WearplanIntakeStalled
        expr: >-
          sum by (job) (wearplan_consumer_lag_records) > 0
          and sum by (job) (rate(wearplan_events_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Events wait in Kafka, and none is being recorded.
          action: Read the log for what is held up. The usual cause is a full Redis.

      - alert: WearplanPlanningStalled
        expr: max by (job, stage) (wearplan_backlog_delay_seconds) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A part has waited over five minutes in the {{ $labels.stage }} backlog.
          action: If the backlog is shrinking, wait or add workers. If not, read the log for what is held up.

      - alert: WearplanPublishingStalled
        expr: max by (job, follower) (wearplan_outbox_delay_seconds) > 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Messages for {{ $labels.follower }} have waited over five minutes.
          action: Check the broker, and the workers' right to write to the topics. Redis keeps the messages.

      - alert: WearplanSolveFailing
        expr: sum by (job) (increase(wearplan_solve_errors_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A part could not be planned, so its last recommendation stands.
          action: The log names the part. Check its ages and settings, and report the traceback as a bug.

      - alert: WearplanStoreFilling
        expr: max by (job) (wearplan_store_memory_bytes / wearplan_store_memory_limit_bytes) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Redis has used {{ $value | humanizePercentage }} of its memory.
          action: Raise maxmemory. A full Redis takes no more events.

      - alert: WearplanFeedSilent
        expr: time() - max by (job) (max_over_time(wearplan_latest_event_timestamp_seconds[10m])) > 4 * 86400
        labels: {severity: warning}
        annotations:
          summary: The newest event is over four days old.
          action: Check what sends the events. Until they come, plans assume that nothing has failed.

      - alert: WearplanManyRejections
        expr: >-
          sum by (job) (increase(wearplan_events_total{outcome="rejected"}[1h])) >= 10
          and sum by (job) (increase(wearplan_events_total{outcome="rejected"}[1h]))
            > 0.05 * sum by (job) (increase(wearplan_events_total[1h]))
        labels: {severity: warning}
        annotations:
          summary: Over 5% of the last hour's events were rejected.
          action: Read the reasons in the rejected topic or the HTTP answers, mend the sender and send them again.

      - alert: WearplanDeliveryFailing
        expr: >-
          max by (job, destination) (max_over_time(wearplan_waiting_deliveries[10m])) > 0
          and sum by (job, destination) (increase(wearplan_deliveries_total{outcome="delivered"}[15m])) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Work orders wait for {{ $labels.destination }}, and none gets through.
          action: "`wearplan orders list` shows the last error. Check the destination and its key; retries go on."

      - alert: WearplanDeliveryGivenUp
        expr: max by (job, destination) (max_over_time(wearplan_failed_deliveries[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Work orders for {{ $labels.destination }} were given up.
          action: Run `wearplan orders list --failed`, mend the cause, then run `wearplan orders retry`.

      - alert: WearplanOrderReviewLate
        expr: max by (job, destination) (wearplan_order_review_delay_seconds) > 60
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The review of work orders for {{ $labels.destination }} is late, so none is raised or moved.
          action: Look in the log for why the review fails, or give the workers more processor time.

      - alert: WearplanReadBackFailing
        expr: sum by (job, destination) (increase(wearplan_read_back_errors_total[15m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Completed work cannot be read from {{ $labels.destination }}.
          action: The log has the error, often an expired key. Until it is mended, swapped units look overdue.

      - alert: WearplanSourceLagging
        expr: max by (job, source) (wearplan_source_lag_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} has not been read for over an hour, so its new failures are not in the advice."
          action: A worker's /readyz gives the cause.

      - alert: WearplanSourceKeyRejected
        expr: sum by (job, source) (increase(wearplan_source_errors_total{cause="key_rejected"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} rejects wearplan's API key, which has expired or was revoked."
          action: Make a new key, and give it to the workers.

      - alert: WearplanSourceFailing
        expr: sum by (job, source, cause) (increase(wearplan_source_errors_total{cause!="key_rejected"}[15m])) > 3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Reading {{ $labels.source }} keeps failing ({{ $labels.cause }}).
          action: A worker's /readyz gives the cause and the cure.

  - name: wearplan-planners
    rules:
      - alert: WearplanWorkOverdue
        expr: max by (job) (max_over_time(wearplan_overdue_positions[10m])) > 0
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: "Positions past their due date: {{ $value }}."
          action: Open the page's due list. Schedule the swaps, or record those that are already done.

      - alert: WearplanOrdersNeedAttention
        expr: max by (job, destination) (max_over_time(wearplan_order_warnings[10m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Open work orders in {{ $labels.destination }} with a warning: {{ $value }}."
          action: "`wearplan orders list` shows each warning, such as an order that matched no equipment."

      - alert: WearplanShortOfSpares
        expr: max by (job) (max_over_time(wearplan_parts_to_order[10m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Parts whose spares must be ordered now: {{ $value }}."
          action: The page says how many to order. Then set the part's on_order or on_hand with `wearplan terms`.

      - alert: WearplanLifeChanged
        expr: max by (job, part) (max_over_time(wearplan_part_life_changed[10m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Units of {{ $labels.part }} that were fitted lately do not last as earlier ones did.
          action: The part's page says since when and by how much. Look for a new supplier, batch or duty.

      - alert: WearplanReadingsStopped
        expr: max by (job, part) (max_over_time(wearplan_units_unread[10m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Units of {{ $labels.part }} whose readings have stopped: {{ $value }}."
          action: Their dates rest on old readings. Check the sensors and their feed, or have them measured.

      - alert: WearplanReadingsUnplaced
        expr: max by (job) (max_over_time(wearplan_unplaced_assets[10m])) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Assets whose readings fit no known unit: {{ $value }}."
          action: Spell the asset and the part as their events do, or send an event for each unit.
