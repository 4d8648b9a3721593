# Example alerts for gridid3's daemons. Set the thresholds to what your service has promised.
groups:
  - name: gridid3
    rules:
      - alert: Gridid3Down
        expr: up{job=~"gridid3.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped. Run `partyd doctor` there, and check the monitor's certificate."

      - alert: Gridid3PeerDown
        expr: gridid3_peer_up{peer!="coordinator"} == 0  # classifying needs no coordinator
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} does not answer {{ $labels.instance }}."

      - alert: Gridid3CertificateExpiring
        expr: gridid3_certificate_expiry_days < 30
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.certificate }} certificate of {{ $labels.instance }} expires within 30 days."

      - alert: Gridid3CertificateAboutToExpire
        expr: gridid3_certificate_expiry_days < 7
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.certificate }} certificate of {{ $labels.instance }} expires within 7 days."

      - alert: Gridid3RenewalRefused
        expr: gridid3_certificate_refused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps its earlier certificate. Mend the files before it restarts; its log says how."

      - alert: Gridid3QueriesFailing
        expr: |
          sum by (job, instance) (rate(gridid3_requests_total{
              method=~"Classifier/.*|Peer/Admit.*|Scorer/TakePart", outcome=~"failed|unreachable|cancelled"}[10m]))
            / sum by (job, instance) (rate(gridid3_requests_total{
              method=~"Classifier/.*|Peer/Admit.*|Scorer/TakePart"}[10m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of the queries at {{ $labels.instance }} fail, or outlast their callers' deadlines."

      - alert: Gridid3QueriesSlow
        expr: |
          histogram_quantile(0.95,
            sum by (job, instance, le) (rate(gridid3_request_seconds_bucket{method=~"Classifier/.*"}[10m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the queries at {{ $labels.instance }} take more than a second."

      - alert: Gridid3Refusals
        expr: increase(gridid3_refusals_total[10m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing ({{ $labels.reason }}). Its log says whom."

      - alert: Gridid3OfferWaiting
        expr: gridid3_sessions{state="offered"} > 0
        for: 5m  # a grant joins in less
        labels: {severity: warning}
        annotations:
          summary: "An offer waits at {{ $labels.instance }}. Approve or decline it in the console, or with `partyd join`."

      - alert: Gridid3TrainingStalled
        expr: gridid3_sessions{state="training"} > 0 and ignoring (state) increase(gridid3_rounds_total[30m]) == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} trains, and finishes no round. `partyd status` says whom it waits for."

      - alert: Gridid3SessionInterrupted
        expr: gridid3_sessions{state="interrupted"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A session at {{ $labels.instance }} waits to be resumed or cancelled."

      - alert: Gridid3MemoryHigh
        # Outside a container, the interpreter and the party's own table come on top of the budget.
        expr: |
          process_resident_memory_bytes > 0.85 * gridid3_memory_limit_bytes
            or (process_resident_memory_bytes > gridid3_memory_budget_bytes + 512 * 1024 * 1024
              unless gridid3_memory_limit_bytes < +Inf)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near its container's memory limit, or far above its memory_mb."
