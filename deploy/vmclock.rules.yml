# Prometheus alerts for the metrics of `vmclock metrics`, `vmclock serve --listen` and vmclock/otel.
# docs/metrics.md explains each one.
groups:
  - name: vmclock
    rules:
      - alert: VMClockNoBound
        expr: vmclock_status{status="unknown"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The clock has no error bound. Run `vmclock status` on the host for the cause.

      - alert: VMClockDisrupted
        expr: vmclock_status{status="disrupted"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The clock has had no bound since a migration. Run `vmclock status` on the host.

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
          summary: There is no readable VMClock page, so a migration could make the bound false.

      - alert: VMClockOnSystemSource
        expr: vmclock_source{source="system"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The clock has only the kernel's estimate. Give this host a better source.

      # Most sources always have pause-unseen, and no-page has an alert of its own above.
      - alert: VMClockBoundAtRisk
        expr: vmclock_warning{code!~"pause-unseen|no-page"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The bound could be false unnoticed ({{ $labels.code }}).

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
