# Prometheus alerts for the metrics of `vmclock metrics`, `vmclock serve --listen` and vmclock/otel.
# docs/metrics.md explains each one.
groups:
  - name: vmclock
    rules:
      - alert: VMClockNoBound
        expr: sum without (status) (vmclock_status{status=~"unknown|disrupted"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The clock has no error bound. Run `vmclock status` on the host for the cause.

      - alert: VMClockBoundFlapping
        expr: sum without (status) (changes(vmclock_status{status=~"unknown|disrupted"}[10m])) > 4
        labels: { severity: warning }
        annotations:
          summary: The clock keeps losing its bound. Run `vmclock monitor` on the host.

      - alert: VMClockMetricsDown
        expr: up == 0 and on (job, instance) count_over_time(vmclock_sees_migrations[1d])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The clock's metrics cannot be scraped, so no other alert can fire. See its log.

      # OpenTelemetry's own Prometheus exporter leaves `_seconds` off. Above 1e9 there is no bound,
      # which the alerts above report. A healthy chrony gives the system source up to 0.52 s.
      - alert: VMClockBoundWide
        expr: |
          ({__name__=~"vmclock_error_bound(_seconds)?"} > 1 < 1e9)
          or
          ({__name__=~"vmclock_error_bound(_seconds)?"} > 0.01 < 1e9
            unless ignoring (source) vmclock_source{source="system"} == 1)
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The error bound is {{ $value | humanizeDuration }}, which slows commit-waits.

      - alert: VMClockFreeRunning
        expr: vmclock_status{status="free-running"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The source has stopped synchronizing, so the bound keeps growing.

      - alert: VMClockMigrationsUnseen
        expr: vmclock_sees_migrations == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A migration would go unseen. Make /dev/vmclock0 readable, if the host has it.

      - alert: VMClockOnSystemSource
        expr: vmclock_source{source="system"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The clock has only the kernel's estimate. `vmclock status` says what to do.

      # Most sources always have pause-unseen. The alerts above cover no-page and the two warnings
      # that the system source always has.
      - alert: VMClockWarning
        expr: |
          vmclock_warning{code!~"pause-unseen|no-page|estimate-may-.*"} == 1
          unless ignoring (code, status) vmclock_status{status=~"unknown|disrupted"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The clock warns of {{ $labels.code }}. `vmclock status --verbose` has the fix.

      - alert: VMClockNtpServerUnused
        expr: vmclock_ntp_agrees == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The NTP server {{ $labels.server }} is down, or disagrees with the others.

      - alert: VMClockMaintenanceImminent
        expr: vmclock_maintenance{maintenance="imminent"} == 1
        labels: { severity: warning }
        annotations:
          summary: The hypervisor will disrupt this VM in about an hour. Drain it.
