pack_id: disks
pack_name: Disks
version: 1.0.0
rules:
  - rule_id: nearly-full
    severity: warning
    category: disk
    title: A disk is nearly full
    summary: Less than a tenth of it is free.
    conditions:
      - {metric: disk.free_percent, aggregation: min, operator: lt, threshold: 10}
