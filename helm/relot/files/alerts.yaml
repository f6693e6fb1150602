groups:
  - name: relot
    rules:
      - alert: RelotUrgentOrdersUnservable
        expr: max by (namespace, job, site) (relot_deliveries{state="at_risk"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Site {{ $labels.site }} has urgent orders that cannot be served: {{ $value }}."
          runbook: docs/guides/operations.md#reloturgentordersunservable

      - alert: RelotLockBroken
        expr: sum by (namespace, job, site) (increase(relot_locks_broken_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "An order that is being picked at site {{ $labels.site }} has lost its stock."
          runbook: docs/guides/operations.md#relotlockbroken

      - alert: RelotStockBelowZero
        # A shipment may overtake its lot, which then mends it.
        expr: max by (namespace, job, site) (relot_stock_below_zero) > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "Site {{ $labels.site }} has shipped {{ $value }} more than relot knew to be on hand."
          runbook: docs/guides/operations.md#relotstockbelowzero

      - alert: RelotDiscrepancies
        # A count that differs is what counts are for, and the other two are routine doubts.
        expr: sum by (namespace, job, site, kind) (increase(relot_discrepancies_total{kind!~"counted|erp_behind|kept_by_erp"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Events for site {{ $labels.site }} disagree with what relot knew: {{ $labels.kind }}."
          runbook: docs/guides/operations.md#relotdiscrepancies

      - alert: RelotDoubtStands
        # An ERP that is a few polls behind is normal, and stock that it keeps is no fault.
        expr: |
          max by (namespace, job, site, kind) (relot_doubt_age_seconds{kind!~"erp_behind|kept_by_erp"}) > 3600
          or
          max by (namespace, job, site, kind) (relot_doubt_age_seconds{kind="erp_behind"}) > 6 * 3600
        labels:
          severity: warning
        annotations:
          summary: "A doubt ({{ $labels.kind }}) has stood at site {{ $labels.site }} for {{ $value | humanizeDuration }}. Its page says what to check."
          runbook: docs/guides/operations.md#relotdoubtstands

      - alert: RelotConsumerStalled
        expr: relot_input_lag_events > 0 and time() - relot_last_commit_timestamp_seconds > 300
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has events waiting and commits nothing."
          runbook: docs/guides/operations.md#relotconsumerstalled

      - alert: RelotConsumerLagging
        expr: relot_input_lag_events > 1000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is {{ $value }} events behind."
          runbook: docs/guides/operations.md#relotconsumerlagging

      - alert: RelotNotReady
        # The second half is a target that was relot within the day, and no longer answers.
        expr: relot_ready == 0 or (up == 0 and last_over_time(relot_ready[1d]))
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is down or not ready."
          runbook: docs/guides/operations.md#relotnotready

      - alert: RelotNoReplica
        # A job that had replicas within the day and has none, or no relot anywhere.
        expr: |
          group by (namespace, job) (last_over_time(relot_ready[1d]))
            unless group by (namespace, job) (relot_ready)
          or absent(last_over_time(relot_ready[1d]))
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No relot is running."
          runbook: docs/guides/operations.md#relotnoreplica

      - alert: RelotKafkaStalled
        expr: max by (namespace, job) (relot_kafka_partitions_stalled) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} partitions have too few in-sync copies to be written."
          runbook: docs/guides/operations.md#relotkafkastalled

      - alert: RelotKafkaTopicsAtRisk
        expr: max by (namespace, job) (relot_kafka_topics_at_risk) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value }} of relot's topics could lose committed events with one broker."
          runbook: docs/guides/operations.md#relotkafkatopicsatrisk

      - alert: RelotEventsRejected
        expr: sum by (namespace, job, type) (increase(relot_events_total{outcome="rejected"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Events of type {{ $labels.type }} were rejected."
          runbook: docs/guides/operations.md#reloteventsrejected

      - alert: RelotSyncFailing
        # Failing, or seen within a day and now gone.
        expr: |
          max by (namespace, job, site) (max_over_time(relot_sync_in_step[1d]))
          unless max by (namespace, job, site) (relot_sync_in_step) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Site {{ $labels.site }} is not being kept in step with its ERP."
          runbook: docs/guides/operations.md#relotsyncfailing

      - alert: RelotMirrorFailing
        # Failing, or seen within a day and now gone.
        expr: |
          max by (namespace, job, site) (max_over_time(relot_mirror_in_step[1d]))
          unless max by (namespace, job, site) (relot_mirror_in_step) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The table of site {{ $labels.site }}'s reservations is stale."
          runbook: docs/guides/operations.md#relotmirrorfailing

      - alert: RelotSolvesAtTimeLimit
        # A full re-solve of a hard book may use all its time each night. A rescue should not.
        expr: |
          sum by (namespace, job, trigger) (increase(relot_solves_total{status="time_limit", trigger="urgent"}[30m])) > 0
          or
          sum by (namespace, job, trigger) (increase(relot_solves_total{status="time_limit"}[30m])) > 0
          and
          sum by (namespace, job, trigger) (increase(relot_solve_gap_ratio_count[30m]))
            > sum by (namespace, job, trigger) (increase(relot_solve_gap_ratio_bucket{le="0.01"}[30m]))
        labels:
          severity: warning
        annotations:
          summary: "Re-solves ({{ $labels.trigger }}) ran out of time."
          runbook: docs/guides/operations.md#relotsolvesattimelimit

      - alert: RelotSolverFailed
        expr: sum by (namespace, job, solver) (increase(relot_solves_total{status="error"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "The solver {{ $labels.solver }} failed."
          runbook: docs/guides/operations.md#relotsolverfailed

      - alert: RelotGurobiLicenceFallback
        expr: sum by (namespace, job) (increase(relot_solver_fallbacks_total{reason="licence"}[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Gurobi refused its licence, so HiGHS is solving."
          runbook: docs/guides/operations.md#relotgurobilicencefallback
