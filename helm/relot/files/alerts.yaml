groups:
  - name: relot
    rules:
      - alert: RelotUrgentOrdersUnservable
        expr: max by (namespace, job, site) (relot_orders{urgent="true", served="false"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Site {{ $labels.site }} has urgent orders that cannot be served: {{ $value }}."
          runbook: docs/operations.md#reloturgentordersunservable

      - alert: RelotLockBroken
        expr: sum by (namespace, job, site) (increase(relot_locks_broken_total[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "An order that is being picked at site {{ $labels.site }} has lost its stock."
          runbook: docs/operations.md#relotlockbroken

      - alert: RelotConsumerStalled
        expr: relot_input_lag_events > 0 and time() - relot_last_commit_timestamp_seconds > 300
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has events waiting and commits nothing."
          runbook: docs/operations.md#relotconsumerstalled

      - alert: RelotConsumerLagging
        expr: relot_input_lag_events > 1000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is {{ $value }} events behind."
          runbook: docs/operations.md#relotconsumerlagging

      - alert: RelotNotReady
        # The second half is a target that was relot within the day, and no longer answers.
        expr: relot_ready == 0 or (up == 0 and last_over_time(relot_ready[1d]))
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is down or not ready."
          runbook: docs/operations.md#relotnotready

      - alert: RelotEventsRejected
        expr: sum by (namespace, job, type) (increase(relot_events_total{outcome="rejected"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Events of type {{ $labels.type }} were rejected."
          runbook: docs/operations.md#reloteventsrejected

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
          runbook: docs/operations.md#relotsolvesattimelimit

      - alert: RelotSolverFailed
        expr: sum by (namespace, job, solver) (increase(relot_solves_total{status="error"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "The solver {{ $labels.solver }} failed."
          runbook: docs/operations.md#relotsolverfailed

      - alert: RelotGurobiLicenceFallback
        expr: sum by (namespace, job) (increase(relot_solver_fallbacks_total{reason="licence"}[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Gurobi refused its licence, so HiGHS is solving."
          runbook: docs/operations.md#relotgurobilicencefallback
